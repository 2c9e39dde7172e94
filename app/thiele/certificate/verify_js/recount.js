// The claim under a counted rule: that counting again elects the members.

import { recountAdd1, recountEqualShares } from "./equal_shares.js";
import { recountMeek } from "./meek.js";
import { ascending } from "./numbers.js";
import { beginStage } from "./progress.js";
import { need, record } from "./reading.js";
import { recountGreedy, recountPhragmen, recountSequentialPav } from "./sequential.js";
import { recountStv } from "./stv.js";
import { Outcome, Tally } from "./tally.js";

const SCORED = ["approval", "ranking", "utility"];

/**
 * The counted rules. `recount` takes the tally and the question, and gives the outcome as `today`. Where
 * format 2 defines the rule differently, it also gives that definition's outcome as `earlier`. `terms`
 * are the optional terms that the rule honours, and `format` is the lowest that can hold the rule.
 */
export const COUNTS = new Map([
  ["equal-shares", { recount: recountEqualShares, kinds: SCORED, terms: ["budget"], format: 2 }],
  [
    "greedy",
    { recount: recountGreedy, kinds: SCORED, terms: ["budget", "include", "quotas"], format: 2 },
  ],
  ["seq-pav", { recount: recountSequentialPav, kinds: ["approval"], terms: ["include"], format: 2 }],
  ["seq-phragmen", { recount: recountPhragmen, kinds: ["approval"], terms: ["budget"], format: 2 }],
  ["stv", { recount: recountStv, kinds: ["ranking"], terms: [], format: 2 }],
  ["meek", { recount: recountMeek, kinds: ["ranking"], terms: [], format: 3 }],
]);

/** Whether format 2 cannot hold the count, whoever it elects. */
export function needsFormat3(rule, hasQuotas) {
  return COUNTS.get(rule.name).format > 2 || rule.needsFormat3 || hasQuotas;
}

function needHonoured(question, election) {
  const { rule, budget, minSize, maxSize } = question;
  const takes = COUNTS.get(rule.name);
  need(takes.kinds.includes(election.kind), `${rule.name} cannot count this kind of ballot`);
  const isHonoured =
    [question.opening, question.capacities, question.radius].every((term) => term === null) &&
    (takes.terms.includes("quotas") || question.quotas.length === 0) &&
    question.quotas.every(({ min, spending }) => min === 0n && !spending.min_spend?.top) &&
    (rule.points === null || election.kind === "ranking") &&
    !question.wantsFewest &&
    (takes.terms.includes("budget") || budget === null) &&
    (takes.terms.includes("include") || question.include.length === 0);
  need(isHonoured, `${rule.name} cannot honour these terms`);
  const isAnySize = minSize === 0 && maxSize === election.ids.length;
  need(budget === null ? minSize === maxSize : isAnySize, "a count has seats or a budget");
}

function recount(document, tally, question, everyStep) {
  const { rule } = question;
  const { count, format } = document;
  record(count, "the count", rule.addsMoney ? ["endowment"] : []);
  const included = new Outcome(tally, question.include);
  need(included.left >= 0n && included.keepsCaps(), "those included do not fit");
  if (rule.addsMoney) return recountAdd1(tally, rule, count.endowment, format, everyStep);
  return COUNTS.get(rule.name).recount(tally, question);
}

export function checkCount(document, election, question, members, everyStep) {
  beginStage("counting again", 0.4, 1);
  needHonoured(question, election);
  const tally = new Tally(election, question);
  const areEnough = !tally.hasSeats || question.maxSize <= tally.standing.length;
  need(areEnough, "too few stand to fill the seats");

  const found = recount(document, tally, question, everyStep);
  const { today, earlier = today } = found;
  const own = document.format > 2 ? today : earlier;
  const winners = (outcome) => `${[...outcome.elected].sort(ascending)}`;
  need(winners(own) === `${members}`, "the recount elects other members");
  const isSame = winners(today) === winners(earlier);
  const format2WouldDo = isSame && !needsFormat3(question.rule, question.quotas.length > 0);
  need(document.format === 2 || !format2WouldDo, "the format does not fit the content");

  const course = (outcome) => ({
    order: [...outcome.elected].map((candidate) => election.ids[candidate]),
    ties: outcome.ties.map(({ tied, picked }) => ({ picked: election.ids[picked], tied })),
  });
  return {
    ...course(own),
    endowment: found.endowment?.toString() ?? null,
    every_step: found.everyStep ?? true,
    corrected: own === today ? null : { ...course(today), same_members: isSame },
  };
}
