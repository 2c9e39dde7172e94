// Greedy, sequential PAV and sequential Phragmen.

import { Accounts } from "./accounts.js";
import {
  Fraction, ascending, commonDenominator, compareRatios, descending, range,
} from "./numbers.js";
import { advance } from "./progress.js";
import { Outcome, foremost } from "./tally.js";

export function recountGreedy(tally, { rule, include }) {
  const today = new Outcome(tally, include);
  greedy(today, rule);
  return { today };
}

/** Adds winners to `outcome` in the order of their votes. */
export function greedy(outcome, { skip, minVotes, prefersCheap = false }) {
  const { votes, voteUnit: bottom, costs, hasSeats, standing, supported } = outcome.tally;
  const hasEnough = (each) => compareRatios({ top: votes[each], bottom }, minVotes) >= 0;
  const compare = (a, b) =>
    descending(votes[a], votes[b]) || (prefersCheap ? ascending(costs[a], costs[b]) : 0);
  let waiting = (hasSeats ? standing : supported).filter(hasEnough);
  for (;;) {
    waiting = outcome.unelected(waiting).filter((each) => !skip || outcome.fits(each));
    waiting = waiting.filter((each) => outcome.keepsCaps(each));
    if (!waiting.some((each) => outcome.fits(each))) return;
    const next = outcome.pick(foremost(waiting, compare));
    if (!outcome.fits(next)) return;
    outcome.elect(next);
  }
}

export function recountSequentialPav(tally, { include, maxSize: seats }) {
  const outcome = new Outcome(tally, include);
  const { election, supporters, standing, votes } = tally;
  // A multiple of 1, 2, ... seats + 1, so that every gain is whole.
  const one = commonDenominator(range(seats + 1).map((n) => new Fraction(1n, BigInt(n + 1))));
  const gains = votes.map((each) => each * one);
  const held = election.weights.map(() => 0n);
  const account = (winner) => {
    for (const row of supporters[winner].rows) {
      held[row] += 1n;
      const loss = election.weights[row] * (one / held[row] - one / (held[row] + 1n));
      for (const candidate of election.ballots[row]) gains[candidate] -= loss;
    }
  };
  outcome.elected.forEach(account);
  while (outcome.left > 0n) {
    advance(outcome.elected.size, seats);
    const best = foremost(outcome.unelected(standing), (a, b) => descending(gains[a], gains[b]));
    const winner = outcome.pick(best);
    outcome.elect(winner);
    account(winner);
  }
  return { today: outcome };
}

/**
 * The candidates with the lowest ratio, given that no candidate's ratio ever falls. `known` maps each
 * candidate to its last ratio, which is therefore a lower bound. A candidate whose ratio is null is
 * removed from `known`.
 */
export function lowestLazily(known, ratioOf) {
  let best = [];
  for (const [candidate, earlier] of [...known].sort((a, b) => compareRatios(a[1], b[1]))) {
    if (best.length > 0 && compareRatios(earlier, known.get(best[0])) > 0) break;
    const ratio = ratioOf(candidate);
    if (ratio === null) {
      known.delete(candidate);
      continue;
    }
    known.set(candidate, ratio);
    best = foremost([...best, candidate], (a, b) => compareRatios(known.get(a), known.get(b)));
  }
  return best;
}

export function recountPhragmen(tally) {
  const today = new Outcome(tally);
  sequentialPhragmen(today, new Accounts(tally, 0n, 1n));
  return { today };
}

/** Adds winners to `outcome`. An account's balance is money in hand, and so the negative of a load. */
export function sequentialPhragmen(outcome, accounts) {
  const { costs, budget, supported, supporters, election } = outcome.tally;
  const loadWith = (candidate) => {
    let top = costs[candidate] * election.weightDenominator * accounts.denominator;
    let weightInAll = 0n;
    for (const { balance, weight } of accounts.groupsOf(candidate)) {
      top -= balance * weight;
      weightInAll += weight;
    }
    return { top, bottom: weightInAll * accounts.denominator };
  };
  const running = outcome.unelected(supported).filter((each) => costs[each] <= budget);
  // No winner's load is below a load carried before, so loads only rise.
  const loads = new Map(running.map((candidate) => [candidate, loadWith(candidate)]));
  while ([...loads.keys()].some((each) => outcome.fits(each))) {
    advance(Number(budget - outcome.left), Number(budget));
    const winner = outcome.pick(lowestLazily(loads, loadWith));
    if (!outcome.fits(winner)) return;
    outcome.elect(winner);
    accounts.move(supporters[winner].rows, accounts.open(-accounts.makeRoomFor(loads.get(winner))));
    loads.delete(winner);
  }
  outcome.fillSeats();
}
