// The question: the rule, the size and the terms, with their hash and the order of priority.

import { canonical } from "./hashes.js";
import { ascending, compareLists, range } from "./numbers.js";
import {
  amount, has, index, integer, isObject, list, need, positionsOf, record, text,
} from "./reading.js";
import { sha256 } from "./sha256.js";

const SPENDING_KEYS = ["min_spend", "max_spend"];

/** Reads the terms. An absent term is null, or an empty list if it is a list of ids or of quotas. */
export function readQuestion(document, election, rule) {
  const width = election.ids.length;
  const optional = (key, read) => (has(document, key) ? read(document[key]) : null);
  const perCandidate = (amounts) => list(amounts, width).map(amount);
  const named = (key) => optional(key, (ids) => positionsOf(ids, election)) ?? [];
  const readQuotas = (quotas) => list(quotas).map((quota) => readQuota(quota, election));
  const question = {
    rule,
    ...readSize(document.size, width),
    include: named("include").sort(ascending),
    exclude: named("exclude").sort(ascending),
    priority: named("priority"),
    quotas: optional("quotas", readQuotas) ?? [],
    budget: optional("budget", amount),
    costs: optional("costs", perCandidate),
    opening: optional("opening_costs", perCandidate),
    capacities: optional("capacities", perCandidate),
    radius: optional("radius", amount),
    tieSeed: optional("tie_seed", text),
  };
  const spends = question.budget !== null || question.quotas.some(boundsSpending);
  need(spends === (question.costs !== null), "costs go with a limit on spending, and only so");
  need(question.opening === null || !rule.isLexicographic, "this rule cannot have opening costs");
  need(question.radius === null || election.kind === "cost", "a radius needs a table of costs");
  need(
    !has(document, "priority") || question.tieSeed !== null || rule.isCounted,
    "a priority needs a tie_seed or a counted rule",
  );
  need(
    rule.perRow === null || rule.perRow.length === election.weights.length,
    "r must have an entry for each row",
  );
  return question;
}

function readSize(size, width) {
  if (size === "fewest") return { minSize: 1, maxSize: width, wantsFewest: true };
  const { min, max } = isObject(size)
    ? record(size, "the size", ["min", "max"])
    : { min: size, max: size };
  const maxSize = index(max, width + 1);
  need(maxSize > 0, "there must be a seat");
  return { minSize: index(min, maxSize + 1), maxSize, wantsFewest: false };
}

function readQuota(quota, election) {
  record(quota, "a quota", ["candidates", "min", "max"], SPENDING_KEYS);
  const stated = SPENDING_KEYS.filter((key) => has(quota, key));
  return {
    group: positionsOf(quota.candidates, election).sort(ascending),
    min: integer(quota.min),
    max: integer(quota.max),
    spending: Object.fromEntries(stated.map((key) => [key, amount(quota[key])])),
  };
}

export const boundsSpending = (quota) => Object.keys(quota.spending).length > 0;

export function questionSha256(question, electionSha256, rowsSha256) {
  const { minSize, maxSize } = question;
  const quotas = question.quotas.map(({ group, min, max, spending }) => [
    group, min, max, ...Object.entries(spending).map(([key, bound]) => `${key}=${bound}`),
  ]);
  const size = minSize === maxSize ? maxSize : [minSize, maxSize];
  // The hash needs the keys in ascending order.
  const terms = [
    ["budget", question.budget?.toString()],
    ["capacities", question.capacities?.map(String)],
    ["costs", question.costs?.map(String)],
    ["election", electionSha256],
    ["exclude", question.exclude],
    ["include", question.include],
    ["opening_costs", question.opening?.map(String)],
    ["priority", question.priority],
    ["quotas", quotas.sort(compareLists)],
    ["radius", question.radius?.toString()],
    ["rows", rowsSha256],
    ["rule", question.rule.label],
    ["size", question.wantsFewest ? "fewest" : size],
    ["tie_seed", question.tieSeed],
  ];
  const applies = (value) => (Array.isArray(value) ? value.length > 0 : (value ?? null) !== null);
  const stated = terms.filter(([, value]) => applies(value));
  return sha256(`{${stated.map(([key, value]) => `"${key}":${canonical(value)}`).join(",")}}`);
}

/** Each candidate's place in the order of priority, from 0. */
export function placesInPriority({ priority, tieSeed }, ids) {
  const first = new Set(priority);
  const others = range(ids.length).filter((candidate) => !first.has(candidate));
  if (tieSeed !== null) {
    const lots = ids.map((id) => sha256(`${tieSeed}:${id}`));
    others.sort((a, b) => ascending(lots[a], lots[b]));
  }
  const places = new Array(ids.length);
  [...priority, ...others].forEach((candidate, place) => {
    places[candidate] = place;
  });
  return places;
}
