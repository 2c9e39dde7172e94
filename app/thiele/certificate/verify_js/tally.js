// What the counted rules share: who supports whom, what things cost, and who has won so far.

import { hasNegativeScore } from "./election.js";
import {
  ONE, Fraction, commonDenominator, compareRatios, descending, range, sum, sumOfFractions,
} from "./numbers.js";
import { placesInPriority } from "./question.js";
import { need } from "./reading.js";

export class Tally {
  /** Money is an integer, in units of 1 / `coins`. With seats, each candidate costs 1. */
  constructor(election, question) {
    need(election.scores !== null, "a counted rule needs ballots");
    need(!hasNegativeScore(election), "a counted rule takes no negative score");
    const costs = question.budget === null ? election.ids.map(() => ONE) : question.costs;
    const budget = question.budget ?? new Fraction(BigInt(question.maxSize));
    const excluded = new Set(question.exclude);
    this.election = election;
    this.question = question;
    this.hasSeats = question.budget === null;
    this.coins = commonDenominator([...costs, budget]);
    this.costs = costs.map((cost) => cost.timesDown(this.coins));
    this.budget = budget.timesDown(this.coins);
    this.places = placesInPriority(question, election.ids);
    this.standing = range(costs.length).filter((candidate) => !excluded.has(candidate));
    /** For each candidate, the rows of some weight that score it above 0, and those scores. */
    this.supporters = costs.map(() => ({ rows: [], scores: [] }));
    /** Each candidate's votes, over `voteUnit`. */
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
    this.voteUnit = election.weightDenominator * election.denominator;
    if (question.rule.points !== null) this.countPoints(question.rule.points);
    this.supported = this.standing.filter((candidate) => this.votes[candidate] > 0n);
  }

  /**
   * Sets the votes to each candidate's points, where `points[p]` goes to place p. Equal ranks all take
   * their lowest place. If just one candidate is unranked, that candidate is last.
   */
  countPoints(points) {
    const { ballots, scores, weights, weightDenominator, ids } = this.election;
    const unit = commonDenominator(points);
    const whole = points.map((each) => each.timesDown(unit));
    this.voteUnit = weightDenominator * unit;
    this.votes = ids.map(() => 0n);
    ballots.forEach((ballot, row) => {
      const marks = ballot.map((each, at) => [each, scores[row][at]]).filter(([, own]) => own > 0);
      const fromTheBest = marks.map(([, own]) => own).sort(descending);
      const give = (candidate, place) => (this.votes[candidate] += weights[row] * (whole[place] ?? 0n));
      for (const [candidate, own] of marks) give(candidate, fromTheBest.lastIndexOf(own));
      if (marks.length !== ids.length - 1) return;
      const ranked = new Set(marks.map(([candidate]) => candidate));
      give(ids.findIndex((_, candidate) => !ranked.has(candidate)), marks.length);
    });
  }

  /** The candidates whom the budget bars because they have no votes. */
  unsupported() {
    const isBarred = (each) => this.votes[each] === 0n && !this.question.include.includes(each);
    return this.hasSeats ? [] : this.standing.filter(isBarred);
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

  /** Whether the elected keep to each quota's max and max_spend, with any who is `joining`. */
  keepsCaps(joining = null) {
    const { quotas, costs } = this.tally.question;
    return quotas.every(({ group, max, spending }) => {
      const own = group.filter((each) => each === joining || this.elected.has(each));
      if (own.length > max) return false;
      if (spending.max_spend === undefined) return true;
      return compareRatios(sumOfFractions(own.map((each) => costs[each])), spending.max_spend) <= 0;
    });
  }

  elect(candidate) {
    this.elected.add(candidate);
    this.left -= this.tally.costs[candidate];
  }

  unelected(candidates) {
    return candidates.filter((candidate) => !this.elected.has(candidate));
  }

  /** The first of the tied candidates by priority, or with `takesLast` the last. Notes a tie in `ties`. */
  pick(tied, takesLast = false) {
    const { places } = this.tally;
    const picked = tied.reduce((a, b) => {
      const isEarlier = places[a] < places[b];
      return isEarlier === takesLast ? b : a;
    });
    if (tied.length > 1) this.ties.push({ tied: tied.length, picked });
    return picked;
  }

  /** Fills any seats that are left, in the order of priority. */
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
