// The single transferable vote, by the Scottish rule of 2007.

import { mergedRows } from "./hashes.js";
import { ascending, commonDivisor, descending, sum } from "./numbers.js";
import { advance } from "./progress.js";
import { Outcome, foremost } from "./tally.js";

// A ballot's value is cut to five decimals.
const FULL_VALUE = 100000n;

/** The standing candidates whom the row ranks, best first, stopping before the first equal ranks. */
export function preferencesOf({ ballots, scores }, row, standing) {
  const ranked = ballots[row]
    .map((candidate, at) => ({ candidate, score: scores[row][at] }))
    .filter(({ candidate, score }) => score > 0 && standing.has(candidate))
    .sort((a, b) => descending(a.score, b.score));
  const firstEqual = ranked.findIndex(({ score }, n) => score === ranked[n + 1]?.score);
  return (firstEqual < 0 ? ranked : ranked.slice(0, firstEqual)).map(({ candidate }) => candidate);
}

/** The weight of one ballot, over weight_denominator. In lowest terms, the weights count ballots. */
export function oneBallot({ content, weightDenominator }) {
  if (weightDenominator === 1n) return 1n;
  return commonDivisor(weightDenominator, mergedRows(content).weights);
}

/** Splits the groups by this stage's votes, and sorts them. Among equal votes, the order stays. */
function regrouped(groups, votes) {
  const parts = groups.flatMap((group) => {
    const byVotes = new Map(group.map((candidate) => [votes[candidate], []]));
    for (const candidate of group) byVotes.get(votes[candidate]).push(candidate);
    return [...byVotes.values()];
  });
  return parts.sort((a, b) => ascending(votes[a[0]], votes[b[0]]));
}

/** One count of STV. `ballot` is the weight of one ballot, over weight_denominator. */
function singleTransferableVote(tally, seats, ballot) {
  const { election, places } = tally;
  const outcome = new Outcome(tally);
  const hopeful = new Set([...tally.standing].sort((a, b) => places[a] - places[b]));
  const piles = election.ids.map(() => []);
  /** Each candidate's votes, over weight_denominator * FULL_VALUE. */
  const votes = election.ids.map(() => 0n);
  const passOn = (paper) => {
    while (paper.at < paper.order.length && !hopeful.has(paper.order[paper.at])) paper.at++;
    if (paper.at === paper.order.length) return;
    piles[paper.order[paper.at]].push(paper);
    votes[paper.order[paper.at]] += paper.weight * paper.value;
  };
  election.weights.forEach((weight, row) => {
    passOn({ order: preferencesOf(election, row, hopeful), at: 0, weight, value: FULL_VALUE });
  });
  const oneVote = ballot * FULL_VALUE;
  const quota = (sum(votes) / (oneVote * BigInt(seats + 1)) + 1n) * oneVote;

  // The candidates in groups of equals, lowest first: by votes, then by the latest stage at which their
  // votes differed.
  let groups = [[...hopeful]];
  const heights = [];
  const leaders = (tied, compare) => foremost(tied, (a, b) => compare(heights[a], heights[b]));

  for (let stage = 0; ; stage++) {
    advance(stage, tally.standing.length);
    groups = regrouped(groups, votes);
    groups.forEach((group, height) => group.forEach((candidate) => (heights[candidate] = height)));
    const reached = [...hopeful].filter((candidate) => votes[candidate] >= quota);
    for (const candidate of reached.sort((a, b) => descending(votes[a], votes[b]))) {
      outcome.elect(candidate);
      hopeful.delete(candidate);
    }
    if (outcome.elected.size === seats) return outcome;
    if (outcome.elected.size + hopeful.size <= seats) {
      for (const candidate of hopeful) outcome.elect(candidate);
      return outcome;
    }
    const withSurplus = [...outcome.elected].filter((candidate) => votes[candidate] > quota);
    if (withSurplus.length > 0) {
      const winner = outcome.pick(leaders(withSurplus, descending));
      for (const paper of piles[winner]) {
        paper.value = (paper.value * (votes[winner] - quota)) / votes[winner];
        passOn(paper);
      }
      votes[winner] = quota;
    } else {
      const loser = outcome.pick(leaders([...hopeful], ascending), true);
      hopeful.delete(loser);
      piles[loser].forEach(passOn);
      votes[loser] = 0n;
    }
  }
}

/**
 * Format 2 takes the weight 1 for one ballot, which gives `earlier`. For `today`, weights that are not
 * whole are first multiplied by the least number that makes them whole.
 */
export function recountStv(tally, { maxSize: seats }) {
  const [whole, ballot] = [tally.election.weightDenominator, oneBallot(tally.election)];
  const today = singleTransferableVote(tally, seats, ballot);
  return ballot === whole ? { today } : { today, earlier: singleTransferableVote(tally, seats, whole) };
}
