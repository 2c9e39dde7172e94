// The method of Equal Shares, and its completions.

import { Accounts } from "./accounts.js";
import {
  Fraction, ZERO, ascending, compareRatios, descending, divideDown, smaller, sum,
} from "./numbers.js";
import { advance, asPart } from "./progress.js";
import { integer, need, rational } from "./reading.js";
import { greedy, lowestLazily, sequentialPhragmen } from "./sequential.js";
import { Outcome, foremost } from "./tally.js";

// The default limit on recounting add1, in the units of `workOfOneCount`. It is a few seconds.
const QUICK_WORK = 5000000n;
// The most endowments in a sample. Evenly spaced, 32 hit any range of more than 3% of all endowments.
const SAMPLED_ENDOWMENTS = 32n;

/** The least price for one point that pays for the project, or null if its supporters cannot pay. */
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
  // The price over the cost is the inverse of the effective votes. That ratio is least while every
  // supporter can pay in full.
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

/** The count in which each voter starts with `endowment`, in the unit of the costs. */
const countAt = (tally, { top, bottom }) => countShares(tally, top * tally.coins, bottom);

function completed({ outcome, accounts }, completion) {
  if (completion === "phragmen") sequentialPhragmen(outcome, accounts);
  if (completion === "add1-greedy") {
    greedy(outcome, { skip: true, minVotes: ZERO, prefersCheap: true });
  }
  return outcome;
}

function equalShare({ budget, coins, election }) {
  need(sum(election.weights) > 0n, "there is nobody to share the money");
  return new Fraction(budget * election.weightDenominator, sum(election.weights) * coins);
}

function equalShares(tally, completion) {
  return completed(countAt(tally, equalShare(tally)), completion);
}

/** Without add1, each voter has an equal share of the budget. */
export function recountEqualShares(tally, { rule }) {
  return { today: equalShares(tally, rule.completion) };
}

/**
 * An estimate of one count's work. The format fixes the formula, so that a verdict depends on neither the
 * machine nor the verifier.
 */
function workOfOneCount({ supported, supporters, election }) {
  const marks = supporters.reduce((total, { rows }) => total + rows.length, 0);
  const eachRound = Math.floor(election.weights.length / 10) + Math.floor(supported.length / 2);
  return BigInt(marks + supported.length * (eachRound + 50));
}

/**
 * Checks that add1 ends at the stated endowment. Format 2 lets add1 end below a voter's exact share,
 * which gives `earlier`. Format 3 then takes the outcome at that share, which is `today`.
 */
export function recountAdd1(tally, rule, stated, format, everyStep) {
  need(!tally.hasSeats, "add1 needs a budget");
  const { step, completion } = rule;
  const stepsIn = ({ top, bottom }) => divideDown(top * step.bottom, bottom * step.top);
  const after = (steps) => new Fraction(steps * step.top, step.bottom);
  const endowment = format > 2 ? rational(stated) : new Fraction(integer(stated));
  const share = equalShare(tally);
  const [start, last] = [stepsIn(share), stepsIn(endowment)];
  need(last >= start, "the endowment is below a voter's share");
  const endsBelowShare = compareRatios(after(last), share) < 0;
  const isPossible = endowment.equals(endsBelowShare ? share : after(last));
  need(format < 3 || isPossible, "add1 cannot end at this endowment");

  const [lower, work] = [last - start, workOfOneCount(tally)];
  const recountsAll = everyStep || lower * work <= QUICK_WORK;
  // A sample proves nothing, but it refutes most counts that go on far past their end.
  const tried = recountsAll ? lower : smaller(QUICK_WORK / work, SAMPLED_ENDOWMENTS);
  let done = 0;
  const countAfter = (steps) =>
    asPart(done++, Number(tried) + 2, () => countAt(tally, after(steps)));
  const ends = (outcome) => {
    const unfunded = outcome.unelected(tally.supported);
    return rule.isExhaustive ? !unfunded.some((each) => outcome.fits(each)) : unfunded.length === 0;
  };
  for (let n = 0n; n < tried; n++) {
    const { outcome } = countAfter(start + (n * lower) / tried);
    need(outcome.left >= 0n && !ends(outcome), "add1 ends at a lower endowment");
  }
  const final = countAfter(last);
  need(final.outcome.left >= 0n, "the endowment's outcome exceeds the budget");
  const isLast = ends(final.outcome) || countAfter(last + 1n).outcome.left < 0n;
  need(isLast, "add1 ends at a higher endowment");
  const earlier = completed(final, completion);
  const today = endsBelowShare ? equalShares(tally, completion) : earlier;
  return { today, earlier, endowment, everyStep: recountsAll };
}
