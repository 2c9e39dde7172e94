// What the counted rules share: who supports whom, what things cost, and who has won so far.

import { hasNegativeScore } from "./election.js";
import { ONE, Fraction, commonDenominator, range, sum } from "./numbers.js";
import { placesInPriority } from "./question.js";
import { need } from "./reading.js";

export class Tally {
  /** Money is whole here, with `coins` to its unit. With seats, each candidate costs 1. */
  constructor(election, question) {
    need(election.scores !== null, "a counted rule needs ballots");
    need(!hasNegativeScore(election), "a counted rule takes no negative score");
    const costs = question.costs ?? election.ids.map(() => ONE);
    const budget = question.budget ?? new Fraction(BigInt(question.maxSize));
    const excluded = new Set(question.exclude);
    this.election = election;
    this.hasSeats = question.budget === null;
    this.coins = commonDenominator([...costs, budget]);
    this.costs = costs.map((cost) => cost.timesDown(this.coins));
    this.budget = budget.timesDown(this.coins);
    this.places = placesInPriority(question, election.ids);
    this.standing = range(costs.length).filter((candidate) => !excluded.has(candidate));
    /** For each candidate, the rows of some weight that score it above 0, and those scores. */
    this.supporters = costs.map(() => ({ rows: [], scores: [] }));
    /** Over weight_denominator * D. */
    this.votes = costs.map(() => 0n);
    election.ballots.forEach((ballot, row) => {
      const weight = election.weights[row];
      ballot.forEach((candidate, at) => {
        const score = election.scores[row][at];
        if (weight === 0n || score === 0) return;
        this.supporters[candidate].rows.push(row);
        this.supporters[candidate].scores.push(score);
        this.votes[candidate] += score === 1 ? weight : weight * BigInt(score);
      });
    });
    this.supported = this.standing.filter((candidate) => this.votes[candidate] > 0n);
  }
}

/** One count's winners in order, and the ties that only the order of priority settled. */
export class Outcome {
  constructor(tally, included = []) {
    this.tally = tally;
    this.elected = new Set(included);
    this.left = tally.budget - sum(included.map((candidate) => tally.costs[candidate]));
    this.ties = [];
  }

  fits(candidate) {
    return this.tally.costs[candidate] <= this.left;
  }

  elect(candidate) {
    this.elected.add(candidate);
    this.left -= this.tally.costs[candidate];
  }

  unelected(candidates) {
    return candidates.filter((candidate) => !this.elected.has(candidate));
  }

  /** The first of the tied by priority, or the last. */
  pick(tied, takesLast = false) {
    const { places } = this.tally;
    const picked = tied.reduce((a, b) => {
      const isEarlier = places[a] < places[b];
      return isEarlier === takesLast ? b : a;
    });
    if (tied.length > 1) this.ties.push({ tied: tied.length, picked });
    return picked;
  }

  /** Seats that no supported candidate is left for go by priority. */
  fillSeats() {
    while (this.tally.hasSeats && this.left > 0n) {
      this.elect(this.pick(this.unelected(this.tally.standing)));
    }
  }
}

/** All the items that no other comes before. */
export function foremost(items, compare) {
  let best = [];
  for (const item of items) {
    const order = best.length === 0 ? -1 : compare(item, best[0]);
    if (order < 0) best = [item];
    else if (order === 0) best.push(item);
  }
  return best;
}
