// The claim under a counted rule: that counting again elects the members.

import { Accounts } from "./accounts.js";
import { equalShares, recountAdd1 } from "./equal_shares.js";
import { ascending } from "./numbers.js";
import { beginStage } from "./progress.js";
import { need, record } from "./reading.js";
import { greedy, sequentialPav, sequentialPhragmen } from "./sequential.js";
import { recountStv } from "./stv.js";
import { Outcome, Tally } from "./tally.js";

const SCORED = ["approval", "utility", "ranking"];
const TAKES = {
  "equal-shares": { kinds: SCORED, budget: true, include: false },
  greedy: { kinds: SCORED, budget: true, include: true },
  "seq-pav": { kinds: ["approval"], budget: false, include: true },
  "seq-phragmen": { kinds: ["approval"], budget: true, include: false },
  stv: { kinds: ["ranking"], budget: false, include: false },
};

function needHonoured(question, election) {
  const { rule, budget, minSize, maxSize } = question;
  const takes = TAKES[rule.name];
  need(takes.kinds.includes(election.kind), `${rule.name} cannot count this kind of ballot`);
  const isHonoured =
    [question.opening, question.capacities, question.radius].every((term) => term === null) &&
    question.quotas.length === 0 &&
    !question.wantsFewest &&
    (takes.budget || budget === null) &&
    (takes.include || question.include.length === 0);
  need(isHonoured, `${rule.name} cannot honour these terms`);
  const isAnySize = minSize === 0 && maxSize === election.ids.length;
  need(budget === null ? minSize === maxSize : isAnySize, "a count has seats or a budget");
}

/** Format 3 corrected two rules. Where that makes no difference, `earlier` is `today`. */
function recount(document, tally, question, everyStep) {
  const { rule, maxSize } = question;
  const { count, format } = document;
  record(count, "the count", rule.addsMoney ? ["endowment"] : []);
  if (rule.addsMoney) return recountAdd1(tally, rule, count.endowment, format, everyStep);
  if (rule.name === "stv") return recountStv(tally, maxSize);
  let outcome = new Outcome(tally, question.include);
  need(outcome.left >= 0n, "those included do not fit");
  if (rule.name === "equal-shares") outcome = equalShares(tally, rule.completion);
  else if (rule.name === "greedy") greedy(outcome, rule);
  else if (rule.name === "seq-pav") sequentialPav(outcome, maxSize);
  else sequentialPhragmen(outcome, new Accounts(tally, 0n, 1n));
  return { today: outcome, earlier: outcome };
}

export function checkCount(document, election, question, members, everyStep) {
  beginStage("counting again", 0.4, 1);
  needHonoured(question, election);
  const tally = new Tally(election, question);
  const areEnough = !tally.hasSeats || question.maxSize <= tally.standing.length;
  need(areEnough, "too few stand to fill the seats");

  const found = recount(document, tally, question, everyStep);
  const { today, earlier } = found;
  const own = document.format > 2 ? today : earlier;
  const winners = (outcome) => `${[...outcome.elected].sort(ascending)}`;
  need(winners(own) === `${members}`, "the recount elects other members");
  const isSame = winners(today) === winners(earlier);
  const format2WouldDo = isSame && !question.rule.needsFormat3;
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
