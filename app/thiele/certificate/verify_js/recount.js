// The claim under a counted rule: that counting again elects the members.

import { Accounts } from "./accounts.js";
import { equalShares, raisesEndowment } from "./equal_shares.js";
import { ascending } from "./numbers.js";
import { beginStage } from "./progress.js";
import { integer, need, record } from "./reading.js";
import { greedy, sequentialPav, sequentialPhragmen } from "./sequential.js";
import { singleTransferableVote } from "./stv.js";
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

export function checkCount(count, election, question, members, everyStep) {
  const { rule, maxSize } = question;
  beginStage("counting again", 0.4, 1);
  needHonoured(question, election);
  const tally = new Tally(election, question);
  need(!tally.hasSeats || maxSize <= tally.standing.length, "too few stand to fill the seats");
  const hasEndowment = raisesEndowment(rule.completion);
  record(count, "the count", hasEndowment ? ["endowment"] : []);

  let outcome = new Outcome(tally, question.include);
  need(outcome.left >= 0n, "those included do not fit");
  if (rule.name === "equal-shares") outcome = equalShares(tally, rule.completion, count, everyStep);
  else if (rule.name === "greedy") greedy(outcome, rule);
  else if (rule.name === "seq-pav") sequentialPav(outcome, maxSize);
  else if (rule.name === "seq-phragmen") sequentialPhragmen(outcome, new Accounts(tally, 0n, 1n));
  else outcome = singleTransferableVote(tally, maxSize);

  const order = [...outcome.elected];
  need(`${[...order].sort(ascending)}` === `${members}`, "the recount elects other members");
  return {
    order: order.map((candidate) => election.ids[candidate]),
    ties: outcome.ties.map(({ tied, picked }) => ({ picked: election.ids[picked], tied })),
    endowment: hasEndowment ? `${integer(count.endowment)}` : null,
    every_step: everyStep || !hasEndowment,
  };
}
