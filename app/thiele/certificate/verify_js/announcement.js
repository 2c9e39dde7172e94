// The announcement: all that was fixed before the count, and its hash.

import { Fraction, ascending, compareRatios, sum } from "./numbers.js";
import { placesInPriority, questionSha256, readQuestion } from "./question.js";
import { amount, has, isObject, list, need, positionsOf, record, text } from "./reading.js";
import { readRule } from "./rules.js";
import { sha256 } from "./sha256.js";

const METHODS = ["exact", "rounding", "derandomized", "metric-rounding"];
const ALWAYS_ANNOUNCED = [
  "rule", "size", "include", "exclude", "quotas", "priority", "opening_costs", "capacities",
  "method", "seed",
];

/** JSON with no spaces, and each object's keys in ascending order. */
function withSortedKeys(value) {
  if (typeof value === "string") return JSON.stringify(text(value));
  if (Array.isArray(value)) return `[${value.map(withSortedKeys).join(",")}]`;
  if (!isObject(value)) return `${value}`;
  const keys = Object.keys(value).sort(ascending);
  return `{${keys.map((key) => `${JSON.stringify(key)}:${withSortedKeys(value[key])}`).join(",")}}`;
}

export const announcementSha256 = (announcement) => sha256(withSortedKeys(announcement));

function needFlag(value) {
  need(typeof value === "boolean", "true or false was expected");
}

function needNumber(value) {
  need(["number", "bigint"].includes(typeof value), "a number was expected");
}

const unlessNull = (value, read) => value === null || read(value);

function needShare(given) {
  const { top, bottom } = amount(given);
  need(0n < top && top <= bottom, "a share must be above 0 and at most 1");
}

function needMotionForm(question) {
  record(question, "a motion", ["title", "description", "motion"]);
  text(question.title);
  unlessNull(question.description, text);
  unlessNull(record(question.motion, "a motion", ["threshold"]).threshold, needShare);
}

function needQuestionForm(question) {
  if (isObject(question) && has(question, "motion")) return needMotionForm(question);
  const limits = ["min_approvals", "max_approvals", "max_score"];
  const keys = ["title", "description", "kind", "unit", "candidates", "terms", "tie_order"];
  record(question, "a question", [...keys, ...limits]);
  text(question.title);
  text(question.kind);
  for (const key of ["description", "unit"]) unlessNull(question[key], text);
  for (const key of limits) unlessNull(question[key], needNumber);
  unlessNull(question.tie_order, list);
  for (const candidate of list(question.candidates)) {
    record(candidate, "a candidate", ["id", "name"], ["description", "cost", "capacity"]);
    for (const [key, value] of Object.entries(candidate)) {
      (["cost", "capacity"].includes(key) ? amount : text)(value);
    }
  }
  const terms = record(question.terms, "the terms", ALWAYS_ANNOUNCED, ["budget", "radius", "tie_seed"]);
  list(terms.include);
  list(terms.exclude);
  needFlag(terms.opening_costs);
  needFlag(terms.capacities);
  need(METHODS.includes(terms.method), "the method is unknown");
  text(terms.seed);
}

/** Checks the announcement's form. `needAsAnnounced` compares each question with its certificate. */
export function readAnnouncement(given) {
  const texts = ["description", "organiser", "contact", "vote"];
  record(given, "the announcement", ["format", "title", ...texts, "receipts", "quorum", "questions"]);
  need(given.format === 1, "the announcement's format is not 1");
  text(given.title);
  for (const key of texts) unlessNull(given[key], text);
  if (given.quorum !== null) {
    needShare(record(given.quorum, "the quorum", ["share", "invited"]).share);
    amount(given.quorum.invited);
  }
  needFlag(given.receipts);
  need(list(given.questions).length > 0, "the announcement has no question");
  given.questions.forEach(needQuestionForm);
  return given;
}

/** The announced terms as a certificate would state them, with the candidates' own figures. */
function asStated({ terms, candidates }, election, statesOrder) {
  const { opening_costs: addsCosts, capacities: hasCapacities, priority, ...stated } = terms;
  const costs = candidates.map((each) => each.cost);
  const boundsMoney = (quota) => isObject(quota) && (has(quota, "min_spend") || has(quota, "max_spend"));
  if (has(terms, "budget") || list(terms.quotas).some(boundsMoney)) stated.costs = costs;
  if (addsCosts) stated.opening_costs = costs;
  if (hasCapacities) {
    const demand = new Fraction(sum(election.weights), election.weightDenominator);
    stated.capacities = candidates.map((each) => {
      const own = has(each, "capacity") ? amount(each.capacity) : demand;
      return `${compareRatios(own, demand) < 0 ? own : demand}`;
    });
  }
  return statesOrder ? { ...stated, priority } : stated;
}

/** The certificate must answer just the question that was announced. */
export function needAsAnnounced(announced, { facts, election, question }) {
  const { terms, candidates, tie_order: tieOrder } = announced;
  const hasSameIds = list(candidates, election.ids.length).every(({ id }, n) => id === election.ids[n]);
  need(hasSameIds && announced.kind === election.kind, "other candidates were announced");

  const rule = readRule(terms.rule);
  const statesOrder = rule.isCounted || has(terms, "tie_seed");
  const wanted = readQuestion(asStated(announced, election, statesOrder), election, rule);
  const [theirs, ours] = [wanted, question].map((each) => questionSha256(each, "", null));
  need(theirs === ours, "other terms were announced");

  const priority = positionsOf(terms.priority, election);
  if (tieOrder === null) {
    need(!statesOrder && priority.length === 0, "the terms have a tie order, and the question none");
  } else {
    const places = placesInPriority({ priority, tieSeed: wanted.tieSeed }, election.ids);
    const isOwn = list(tieOrder, places.length).every((id, n) => places[election.positions.get(id)] === n);
    need(isOwn, "the tie order is not the terms' own");
  }
  const { lottery } = facts;
  need(terms.method !== "rounding" || lottery !== null, "a draw was announced, and there is none");
  const isDrawn = lottery === null || (terms.method !== "exact" && lottery.seed === terms.seed);
  need(isDrawn, "the certificate's draw is not the announced one");
}
