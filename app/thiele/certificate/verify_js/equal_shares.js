// The method of Equal Shares, and its completions.

import { Accounts } from "./accounts.js";
import { ZERO, ascending, descending, sum } from "./numbers.js";
import { advance, asPart } from "./progress.js";
import { integer, need } from "./reading.js";
import { greedy, lowestLazily, sequentialPhragmen } from "./sequential.js";
import { Outcome, foremost } from "./tally.js";

/** The least price for a point that pays for the project, or null if its supporters cannot. */
function priceOf(candidate, accounts) {
  const { costs, election } = accounts.tally;
  const groups = accounts.groupsOf(candidate);
  let owed = costs[candidate] * election.weightDenominator * accounts.denominator;
  let points = sum(groups.map(({ weight, score }) => weight * score));
  // Those with the least money for each point run out first.
  groups.sort((a, b) => {
    if (a.score === b.score) return ascending(a.balance, b.balance);
    return ascending(a.balance * b.score, b.balance * a.score);
  });
  for (const { balance, score, weight } of groups) {
    if (balance * points >= owed * score) {
      return { top: owed, bottom: points * accounts.denominator };
    }
    owed -= balance * weight;
    points -= weight * score;
  }
  return null;
}

/** One count, in which each unit of weight starts with top / bottom coins. */
function countShares(tally, top, bottom) {
  const { costs, votes, supported, election } = tally;
  const outcome = new Outcome(tally);
  const accounts = new Accounts(tally, top, bottom);
  // The price over the cost is the inverse of the effective votes. It is least while all can pay.
  const atBest = (each) => ({ top: election.weightDenominator, bottom: votes[each] });
  const known = new Map(supported.map((candidate) => [candidate, atBest(candidate)]));
  const prices = new Map();
  const ratioOf = (candidate) => {
    const price = priceOf(candidate, accounts);
    prices.set(candidate, price);
    if (costs[candidate] === 0n) return atBest(candidate);
    return price === null ? null : { top: price.top, bottom: price.bottom * costs[candidate] };
  };
  const compare = (a, b) => ascending(costs[a], costs[b]) || descending(votes[a], votes[b]);
  for (;;) {
    advance(supported.length - known.size, supported.length);
    const best = lowestLazily(known, ratioOf);
    if (best.length === 0) return { outcome, accounts };
    const winner = outcome.pick(foremost(best, compare));
    outcome.elect(winner);
    known.delete(winner);
    const price = accounts.makeRoomFor(prices.get(winner));
    const spentUp = accounts.open(0n);
    for (const { balance, score, rows } of accounts.groupsOf(winner)) {
      const left = balance - price * score;
      accounts.move(rows, left > 0n ? accounts.open(left) : spentUp);
    }
  }
}

/** The outcome at the stated endowment, once add1 is found to end there. */
function checkAdd1(tally, endowment, everyStep) {
  const { budget, coins, supported, election } = tally;
  need(!tally.hasSeats, "add1 needs a budget");
  const start = (budget * election.weightDenominator) / (sum(election.weights) * coins);
  need(endowment >= start, "the endowment is below a voter's share");
  const first = everyStep ? start : endowment;
  const countAt = (money) =>
    asPart(Number(money - first), Number(endowment - first) + 2, () => {
      return countShares(tally, money * coins, 1n).outcome;
    });
  const fundsAll = (outcome) => outcome.elected.size === supported.length;
  for (let money = first; money < endowment; money++) {
    const earlier = countAt(money);
    need(earlier.left >= 0n && !fundsAll(earlier), "add1 ends at a lower endowment");
  }
  const outcome = countAt(endowment);
  need(outcome.left >= 0n, "the endowment's outcome exceeds the budget");
  need(fundsAll(outcome) || countAt(endowment + 1n).left < 0n, "add1 ends at a higher endowment");
  return outcome;
}

export const raisesEndowment = (completion) => ["add1", "add1-greedy"].includes(completion);

export function equalShares(tally, completion, count, everyStep) {
  const { weights, weightDenominator } = tally.election;
  need(sum(weights) > 0n, "there is nobody to share the money");
  if (raisesEndowment(completion)) {
    const outcome = checkAdd1(tally, integer(count.endowment), everyStep);
    if (completion === "add1-greedy") {
      greedy(outcome, { skip: true, minVotes: ZERO, prefersCheap: true });
    }
    return outcome;
  }
  const { outcome, accounts } = countShares(tally, tally.budget * weightDenominator, sum(weights));
  if (completion === "phragmen") sequentialPhragmen(outcome, accounts);
  return outcome;
}
