// Blocks: groups of rows or classes whose cost is bounded by a small tree, in place of prices.

import { ascending, larger, smaller, sum } from "./numbers.js";
import { asPart } from "./progress.js";
import { compactInteger, distinct, index, integers, list, need, record } from "./reading.js";

/** Adds the blocks to `priced`, which is what the form's `price` gave. */
export function addBlocks(priced, blocks, form, scale) {
  const keys = ["parts", "shares", "steps", ...form.blockKeys];
  for (const block of list(blocks)) record(block, "a block", keys);
  distinct(blocks.flatMap((block) => list(block.parts).map(compactInteger)));
  const worth = form.model.w[0];
  blocks.forEach((block, n) => {
    for (const key of form.blockKeys) list(block[key], block.parts.length);
    const parts = block.parts.map((_, at) => priced.partOf(block, at));
    const sets = parts.flatMap((part) => part.sets);
    const candidates = [...new Set(sets.flatMap((set) => set.members))].sort(ascending);
    const stated = integers(block.shares, candidates.length);
    const shares = new Map(candidates.map((candidate, at) => [candidate, worth * stated[at]]));
    const ledger = new Ledger(sets, shares, scale);
    priced.base += scale * sum(parts.map((part) => part.constant));
    priced.base += asPart(n, blocks.length, () => lowestInTree(block.steps, ledger, worth));
    for (const [candidate, share] of shares) priced.totals[candidate] += share;
  });
}

/** The payments of a block's sets, and the sums that follow from them. */
class Ledger {
  constructor(sets, shares, scale) {
    this.sets = sets.map(({ members, gains }) => {
      const scaled = gains.map((gain) => gain * scale);
      return { members, gains: scaled, payment: 0n, unpaid: sum(scaled) };
    });
    /** The sum of max(gain - payment, 0) over all gains. */
    this.unpaid = sum(this.sets.map((set) => set.unpaid));
    /** Each candidate's u: the payments of its sets, less its share. */
    this.balances = new Map([...shares].map(([candidate, share]) => [candidate, -share]));
  }

  pay(number, payment) {
    need(payment >= 0n, "a payment is negative");
    const set = this.sets[index(number, this.sets.length)];
    const unpaid = sum(set.gains.map((gain) => larger(gain - payment, 0n)));
    const change = payment - set.payment;
    for (const member of set.members) this.balances.set(member, this.balances.get(member) + change);
    this.unpaid += unpaid - set.unpaid;
    set.payment = payment;
    set.unpaid = unpaid;
  }

  /** The bound of a region of the block's tree. `decided` maps a candidate to whether it is elected. */
  bound(decided) {
    let bound = -this.unpaid;
    for (const [candidate, balance] of this.balances) {
      const counts = decided.get(candidate) ?? balance > 0n;
      if (counts) bound -= balance;
    }
    return bound;
  }
}

function lowestInTree(steps, ledger, worth) {
  const stack = [new Map()];
  let lowest = null;
  for (const step of list(steps)) {
    need(stack.length > 0, "a block has steps after its end");
    const decided = stack.pop();
    if (step?.op === "branch") {
      record(step, "a block's step", ["op", "candidate", "first"]);
      const candidate = compactInteger(step.candidate);
      const isOpen = ledger.balances.has(candidate) && !decided.has(candidate);
      need(isOpen, "a block branches on someone who is not undecided");
      const isInFirst = index(step.first, 2) === 1;
      stack.push(new Map(decided).set(candidate, !isInFirst), decided.set(candidate, isInFirst));
    } else {
      record(step, "a block's step", ["op", "sets", "payments"]);
      need(step.op === "close", "a block's step is unknown");
      const payments = integers(step.payments, list(step.sets).length);
      payments.forEach((payment, n) => ledger.pay(step.sets[n], worth * payment));
      const bound = ledger.bound(decided);
      lowest = smaller(lowest ?? bound, bound);
    }
  }
  need(stack.length === 0, "a block's tree is not finished");
  return lowest;
}
