// Checking a whole certificate.

import { checkCover } from "./cover.js";
import { readElection } from "./election.js";
import { contentSha256, mergedRows } from "./hashes.js";
import { unsupportedCandidates } from "./limits.js";
import { ascending, compact, sumOfFractions } from "./numbers.js";
import { checkOptimum } from "./optimum.js";
import { beginStage } from "./progress.js";
import { questionSha256, readQuestion } from "./question.js";
import { has, isObject, list, need, positionsOf, record } from "./reading.js";
import { COUNTS, checkCount, needsFormat3 } from "./recount.js";
import { WEIGHT_RULES, readRule } from "./rules.js";
import { Tally } from "./tally.js";

const FORMAT_2_TERMS = [
  "opening_costs", "costs", "budget", "priority", "tie_seed", "radius", "capacities",
];

function needKnownKeys(document, rule) {
  const required = ["format", "election", "election_sha256", "members", "rule", "size"];
  const optional = ["include", "exclude", "quotas", ...FORMAT_2_TERMS];
  if (rule.isCounted) {
    required.push("count");
  } else {
    required.push("cost", "lower_bound", "proof");
    optional.push("lottery");
    if (has(document, "tie_seed")) required.push("ties");
  }
  record(document, "the certificate", required, optional);
}

/** The lowest format that can hold the document. No other is valid, so older verifiers read all they can. */
function lowestFormat(document, election, rule) {
  // Only the recount can tell whether format 2 would have done for a counted rule.
  if (rule.isCounted) {
    return document.format > 2 || needsFormat3(rule, document.quotas?.length > 0) ? 3 : 2;
  }
  if (isObject(document.proof) && has(document.proof, "sites")) return 4;
  const steps = document.proof?.steps;
  const needsFormat2 =
    WEIGHT_RULES.get(rule.name) > 1 ||
    isObject(document.size) ||
    FORMAT_2_TERMS.some((key) => has(document, key)) ||
    election.needsFormat2 ||
    (Array.isArray(steps) && steps.some((step) => isObject(step) && has(step, "blocks")));
  return needsFormat2 ? 2 : 1;
}

/** The number for JSON: as text from 2^53 up, where readers of JSON may round it. */
const portable = (big) => (typeof compact(big) === "number" ? Number(big) : `${big}`);

function statedTerms(question, ids) {
  const { rule } = question;
  const named = (positions) => positions.map((position) => ids[position]);
  const quotaInFull = ({ group, min, max, spending }) => ({
    candidates: named(group),
    min: portable(min),
    max: portable(max),
    ...Object.fromEntries(Object.entries(spending).map(([key, bound]) => [key, `${bound}`])),
  });
  return {
    rule: rule.perRow === null ? rule.label : `${rule.name}, with an r for each voter`,
    size: { min: question.minSize, max: question.maxSize },
    opening_costs: question.opening !== null,
    capacities: question.capacities !== null,
    radius: question.radius?.toString() ?? null,
    fewest: question.wantsFewest,
    budget: question.budget?.toString() ?? null,
    include: named(question.include),
    exclude: named(question.exclude),
    quotas: question.quotas.map(quotaInFull),
    priority: named(question.priority),
    tie_seed: question.tieSeed,
  };
}

function barred(question, election) {
  if (question.rule.points === null) return unsupportedCandidates(question, election);
  return new Tally(election, question).unsupported();
}

function checkClaim(document, election, question, members, everyStep, tieOrder) {
  if (question.rule.isCounted) {
    // A recount breaks each tie as the order says.
    const count = checkCount(document, election, question, members, everyStep);
    return { count, first_among_equals: true };
  }
  if (question.wantsFewest || question.rule.name === "k-center") {
    return checkCover(document, election, question, members);
  }
  const order = tieOrder === null ? null : positionsOf(list(tieOrder, election.ids.length), election);
  return checkOptimum(document, election, question, members, order);
}

/**
 * Gives the `facts` that the certificate proves, with its `election` and `question` as they were read.
 * `tieOrder` has every candidate's id, if an announcement gives that order.
 */
export function checkCertificate(document, everyStep, tieOrder = null) {
  need(isObject(document), "a certificate is a JSON object");
  need([1, 2, 3, 4].includes(document.format), "the format is not from 1 to 4");
  const rule = readRule(document.rule);
  need(!rule.isCounted || COUNTS.has(rule.name), "the rule is unknown");
  needKnownKeys(document, rule);

  beginStage("reading the election", 0.15, 0.3);
  const election = readElection(document.election, document.format);
  const format = lowestFormat(document, election, rule);
  need(document.format === format, "the format does not fit the content");
  beginStage("hashing the election", 0.3, 0.4);
  const electionSha256 = contentSha256(election, mergedRows(election.content));
  need(electionSha256 === document.election_sha256, "the election does not match its sha256");
  const rowsSha256 = rule.perRow === null ? null : contentSha256(election, election.content);

  const question = readQuestion(document, election, rule);
  const members = positionsOf(document.members, election).sort(ascending);
  need(
    question.include.every((candidate) => members.includes(candidate)) &&
      !question.exclude.some((candidate) => members.includes(candidate)),
    "the members break include or exclude",
  );
  const costs = question.costs ?? question.opening;
  const facts = {
    optimal: null,
    cost_exact: null,
    lower_bound_exact: null,
    lottery: null,
    ties: null,
    count: null,
    first_among_equals: false,
    comes_earlier: null,
    ...checkClaim(document, election, question, members, everyStep, tieOrder),
    ...statedTerms(question, election.ids),
    members: [...document.members],
    unsupported: barred(question, election).map((each) => election.ids[each]),
    spent_exact: costs === null ? null : `${sumOfFractions(members.map((each) => costs[each]))}`,
    election_sha256: electionSha256,
    question_sha256: questionSha256(question, electionSha256, rowsSha256),
    ballots_compared: false,
  };
  return { facts, election, question };
}
