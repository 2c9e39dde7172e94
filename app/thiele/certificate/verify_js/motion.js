// Deciding a motion from its votes.

import { compareRatios } from "./numbers.js";
import { amount, need, rational, record } from "./reading.js";

/** The motion's verdict. `quorumWeight` is the least that must be cast, abstentions included. */
export function checkMotion({ title, motion }, decision, quorumWeight) {
  record(decision, "a motion's decision", ["votes", "outcome"]);
  const choices = ["yes", "no", "abstain"];
  record(decision.votes, "a motion's votes", choices);
  const [yes, no, abstain] = choices.map((choice) => amount(decision.votes[choice]));
  const threshold = motion.threshold === null ? null : rational(motion.threshold);
  const cast = yes.plus(no).plus(abstain);
  const isEnough = threshold === null || compareRatios(yes, threshold.times(yes.plus(no))) >= 0;
  let outcome = compareRatios(yes, no) > 0 && isEnough ? "carried" : "rejected";
  if (compareRatios(cast, quorumWeight) < 0) outcome = "no-quorum";
  need(decision.outcome === outcome, "a motion's votes give another outcome");
  const needed = `more yes than no${threshold === null ? "" : ` and ${threshold} of the two`}`;
  return {
    proves: `yes ${yes}, no ${no}, abstain ${abstain}, where it needs ${needed}: ${outcome}`,
    doubts: [],
    title,
    kind: "motion",
    threshold: threshold && `${threshold}`,
    ballots: `${cast}`,
    votes: { yes: `${yes}`, no: `${no}`, abstain: `${abstain}` },
    outcome,
  };
}
