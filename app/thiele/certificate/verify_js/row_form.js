// Prices in the form `rows`.

import { compact, divideDown, range, smaller, sum } from "./numbers.js";
import { advance } from "./progress.js";
import { compactInteger, index, integers, list, need } from "./reading.js";
import { stepsBelow } from "./tables.js";

/** The highest whole cost that is below threshold / scale. */
export const costBelow = (threshold, scale) => compact(divideDown(threshold - 1n, scale));

export class RowForm {
  blockKeys = ["reach"];

  constructor(model) {
    const { w, seats } = model;
    this.model = model;
    const falls = range(seats).map((n) => ({ rank: BigInt(n + 1), drop: w[n] - w[n + 1] }));
    this.ranks = falls.filter(({ drop }) => drop > 0n);
  }

  ranksOf(row) {
    const { hasOwnDepths, depths, w } = this.model;
    return hasOwnDepths ? [{ rank: BigInt(depths[row]), drop: w[0] }] : this.ranks;
  }

  price(region, step, scale) {
    const { election, table, width, empty } = this.model;
    const { weights } = election;
    const prices = list(step.prices, weights.length).map((row) => integers(row, this.ranks.length));
    const totals = new Array(width).fill(0n);
    let base = 0n;
    weights.forEach((weight, row) => {
      advance(row, weights.length);
      this.ranksOf(row).forEach(({ rank, drop }, n) => {
        const stated = prices[row][n];
        const threshold = empty === null ? stated : smaller(stated, BigInt(empty) * scale);
        const paidAtZero = weight * drop * threshold;
        const slope = weight * drop * scale;
        base += rank * paidAtZero;
        table.near(row, costBelow(threshold, scale), (candidate, cost) => {
          if (region.isInPlay(candidate)) totals[candidate] += paidAtZero - slope * BigInt(cost);
        });
      });
    });
    base -= sum(region.elected.map((candidate) => totals[candidate]));
    const partOf = (block, at) => {
      const row = index(block.parts[at], weights.length);
      need(prices[row].every((price) => price === 0n), "a part of a block has a price");
      return this.partOfRow(region, row, compactInteger(list(block.reach, block.parts.length)[at]));
    };
    return { base, totals, partOf };
  }

  partOfRow(region, row, reach) {
    const { model } = this;
    need(model.empty === null || reach <= model.empty, "a reach passes an empty seat");
    const weight = model.election.weights[row];
    const held = region.elected.map((member) => smaller(model.table.cost(row, member), reach));
    const steps = stepsBelow(model.table, row, reach, (candidate) => region.isInPlay(candidate));
    const sets = steps.map(({ members, step }) => {
      const free = members.filter((candidate) => region.isFree[candidate] === 1);
      const level = members.length - free.length;
      const worth = model.w.slice(level, smaller(level + free.length, model.depths[row]));
      return { members: free, gains: worth.map((each) => weight * step * each) };
    });
    return {
      constant: weight * model.rowCost(row, held, reach),
      sets: sets.filter(({ gains }) => gains.length > 0),
    };
  }
}
