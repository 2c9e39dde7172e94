// The lottery: that the seed draws the members from the marginals, and what the marginals cost.

import { Fraction, ascending, range, smaller, sum } from "./numbers.js";
import { advance } from "./progress.js";
import { integers, need, positive, rational, record, text } from "./reading.js";
import { sha256 } from "./sha256.js";

// The format fixes this number. Marginals whose cost is within one part in 10^9 of the LP's bound count
// as an LP optimum.
const LP_PARTS = 1000000000n;

function drawn(marginals, one, seed) {
  const everyone = range(marginals.length);
  const elected = everyone.filter((candidate) => marginals[candidate] === one);
  const undecided = everyone.filter((each) => 0n < marginals[each] && marginals[each] < one);
  let holder = null;
  let held = 0n;
  undecided.forEach((newcomer, match) => {
    const coin = { top: BigInt(`0x${sha256(`${match}:${seed}`)}`), bottom: 1n << 256n };
    const isBelow = (top, bottom) => coin.top * bottom < top * coin.bottom;
    const share = marginals[newcomer];
    held += share;
    if (held < one) {
      if (isBelow(share, held)) holder = newcomer;
      return;
    }
    if (isBelow(one - share, 2n * one - held)) {
      elected.push(holder);
      holder = newcomer;
    } else {
      elected.push(newcomer);
    }
    held -= one;
  });
  return elected;
}

/** The cost of the marginals, which are over `one`. Each row fills its seats from the cheapest first. */
function costOfMarginals(model, marginals, one) {
  const { election, table, w, g } = model;
  const support = range(model.width).filter((candidate) => marginals[candidate] > 0n);
  const worthOfFirst = (length) => {
    const seats = Number(length / one);
    return g[seats] * one + w[seats] * (length % one);
  };
  let total = 0n;
  election.weights.forEach((weight, row) => {
    advance(row, election.weights.length);
    const pieces = support.map((each) => ({ cost: table.cost(row, each), share: marginals[each] }));
    pieces.sort((a, b) => ascending(a.cost, b.cost));
    const end = BigInt(model.depths[row]) * one;
    let laid = 0n;
    let paidFor = 0n;
    for (let n = 0; laid < end; n++) {
      laid = smaller(laid + pieces[n].share, end);
      if (laid < end && pieces[n + 1].cost === pieces[n].cost) continue;
      const worth = worthOfFirst(laid);
      total += weight * BigInt(pieces[n].cost) * (worth - paidFor);
      paidFor = worth;
    }
  });
  return new Fraction(total, one * model.ticksInOne);
}

export function checkLottery(lottery, model, question, members, walk) {
  record(lottery, "the lottery", ["seed", "marginals", "denominator", "lp_value"]);
  const { minSize, maxSize, opening, costs, radius } = question;
  const isPlain = minSize === maxSize && [opening, costs, radius].every((term) => term === null);
  need(isPlain && !model.election.loads, "a lottery cannot have these terms");
  const seed = text(lottery.seed);
  const one = positive(lottery.denominator);
  const marginals = integers(lottery.marginals, model.width);
  need(marginals.every((each) => 0n <= each && each <= one), "a marginal is not from 0 to 1");
  need(sum(marginals) === BigInt(model.seats) * one, "the marginals do not add up to the size");
  need(
    question.include.every((candidate) => marginals[candidate] === one) &&
      question.exclude.every((candidate) => marginals[candidate] === 0n),
    "the marginals break include or exclude",
  );
  const elected = drawn(marginals, one, seed).sort(ascending);
  need(`${elected}` === `${members}`, "the seed does not draw these members");
  const value = costOfMarginals(model, marginals, one);
  need(value.equals(rational(lottery.lp_value)), "lp_value is not the cost of the marginals");
  const { lpBound, first } = walk;
  const isClose =
    value.top * (LP_PARTS - 1n) * lpBound.bottom * model.ticksInOne <=
    lpBound.top * LP_PARTS * value.bottom;
  const isOptimum = (isClose && first.limits.length === 0) || first.onlyCommittee() !== null;
  return { seed, lp_value: `${value}`, lp_optimal: isOptimum };
}
