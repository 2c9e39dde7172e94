// An election under a weight rule, in integers: what a committee costs.
//
// Costs count in ticks of 1 / (D * weight_denominator * the common denominator of all w and f). D is the
// values' denominator, w are the rule's weights, and f the opening costs. Here w[0] is the format's w_1,
// and w[k] is 0 for k seats.

import { hasNegativeScore, longestBallot, spanOf } from "./election.js";
import {
  commonDenominator, commonDivisor, gcd, larger, range, smaller, sortAscending, sum,
} from "./numbers.js";
import { advance } from "./progress.js";
import { need } from "./reading.js";
import { ruleWeights } from "./rules.js";

export class Model {
  constructor(election, { rule, minSize, maxSize, opening }) {
    const weights = ruleWeights(rule, maxSize, rule.isLexicographic ? spanOf(election) : null);
    const common = commonDenominator([...weights, ...(opening ?? [])]);
    this.election = election;
    this.table = election.table;
    this.width = election.ids.length;
    this.seats = maxSize;
    this.ticksInOne = election.denominator * election.weightDenominator * common;
    this.w = [...weights.map((weight) => weight.timesDown(common)), 0n];
    /** g[t] is the sum of the first t weights. */
    this.g = [0n];
    for (const weight of this.w) this.g.push(this.g[this.g.length - 1] + weight);
    this.opening = range(this.width).map((i) => opening?.[i].timesDown(this.ticksInOne) ?? 0n);
    this.hasOwnDepths = rule.perRow !== null;
    const depth = this.w.indexOf(0n);
    /** How many of its cheapest members each row pays for. */
    this.depths = election.weights.map((_, row) =>
      this.hasOwnDepths ? Number(smaller(rule.perRow[row], depth)) : depth,
    );
    /** The cost of an empty seat, or null if empty seats play no part. */
    this.empty = null;
    if (this.w[minSize] > 0n) {
      need(!hasNegativeScore(election), "with empty seats, no score may be negative");
      this.empty = this.table.emptySeat();
    }
  }

  /** The cost for one unit of the row's weight. `filler` is the cost of each seat that `costs` lacks. */
  rowCost(row, costs, filler) {
    const depth = this.depths[row];
    if (depth === 1 && costs.length > 0) return this.w[0] * BigInt(costs.reduce(smaller));
    sortAscending(costs);
    let total = 0n;
    // Equal costs are paid for together, which saves most of the work on ballots.
    for (let start = 0, end = 0; start < depth; start = end) {
      const cost = start < costs.length ? costs[start] : filler;
      end = start < costs.length ? start + 1 : depth;
      while (end < depth && costs[end] === cost) end++;
      if (cost !== 0) total += BigInt(cost) * (this.g[end] - this.g[start]);
    }
    return total;
  }

  openingCost(committee) {
    return sum(committee.map((member) => this.opening[member]));
  }

  cost(committee) {
    const { weights } = this.election;
    const costsOf = this.table.costsAmong(committee);
    let total = this.openingCost(committee);
    for (let row = 0; row < weights.length; row++) {
      advance(row, weights.length);
      total += weights[row] * this.rowCost(row, costsOf(row), this.empty);
    }
    return total;
  }

  /**
   * Any two committees' costs differ by a multiple of this unit. `splitsWeights` says that a row's weight
   * may be split among members, in any whole amounts.
   */
  unit(splitsWeights) {
    const { election, seats } = this;
    const usesAllSeats = election.ballots === null || hasNegativeScore(election);
    const used = usesAllSeats ? seats : smaller(larger(longestBallot(election), 1), seats);
    const ofWeights = splitsWeights ? 1n : larger(commonDivisor(0n, election.weights), 1n);
    return this.opening.reduce(gcd, commonDivisor(0n, this.w.slice(0, used)) * ofWeights);
  }
}
