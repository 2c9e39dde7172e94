// Limits on loads, under capacities or `monroe`: the members' flows, and prices with tolls.

import { moneyLimit } from "./limits.js";
import {
  Fraction, ZERO, ascending, commonDenominator, compareRatios, divideUp, range, smaller, sum,
} from "./numbers.js";
import { advance } from "./progress.js";
import { index, integers, list, need, positive } from "./reading.js";
import { costBelow } from "./row_form.js";

/** The election with its weights in a unit that makes every load's `least` and `most` whole. */
export function withLoads(election, { rule, capacities, minSize, maxSize }) {
  const total = new Fraction(sum(election.weights), election.weightDenominator);
  let least = election.ids.map(() => ZERO);
  let most;
  need(minSize > 0, "limits on loads need a member");
  if (rule.name === "monroe") {
    need(capacities === null && minSize === maxSize, "monroe needs one size and no capacities");
    const seats = BigInt(maxSize);
    const even = new Fraction(total.top, total.bottom * seats);
    const isWhole = total.bottom === 1n;
    least = least.map(() => (isWhole ? new Fraction(total.top / seats) : even));
    most = least.map(() => (isWhole ? new Fraction(divideUp(total.top, seats)) : even));
  } else {
    need(rule.name === "cc" || rule.name === "k-median", "capacities need cc or k-median");
    most = capacities.map((each) => (compareRatios(each, total) < 0 ? each : total));
  }
  const inWeights = ({ top, bottom }) => new Fraction(top * election.weightDenominator, bottom);
  const factor = commonDenominator([...least, ...most].map(inWeights));
  const weightDenominator = election.weightDenominator * factor;
  const whole = (load) => load.timesDown(weightDenominator);
  const weights = election.weights.map((weight) => weight * factor);
  const loads = { least: least.map(whole), most: most.map(whole) };
  return { ...election, weights, weightDenominator, loads };
}

/** The limit that the members' capacities add up to at least the total weight. */
export function roomLimit({ loads, weights }) {
  return moneyLimit(loads.most, range(loads.most.length), sum(weights), sum(loads.most));
}

/** Checks that the flows split each row's weight within the limits, and gives their cost in ticks. */
export function costOfFlows(model, members, flows) {
  const { weights, loads } = model.election;
  const sent = weights.map(() => 0n);
  const received = new Map(members.map((member) => [member, 0n]));
  let total = 0n;
  for (const flow of list(flows)) {
    const row = index(list(flow, 3)[0], weights.length);
    const member = index(flow[1], model.width);
    const moved = positive(flow[2]);
    need(received.has(member), "a flow goes to someone who is not a member");
    sent[row] += moved;
    received.set(member, received.get(member) + moved);
    total += moved * BigInt(model.table.cost(row, member));
  }
  need(sent.every((each, row) => each === weights[row]), "a row's flows miss its weight");
  for (const [member, load] of received) {
    need(loads.least[member] <= load && load <= loads.most[member], "a load is out of its limits");
  }
  return model.w[0] * total + model.openingCost(members);
}

export class FlowForm {
  constructor(model) {
    this.model = model;
  }

  refund(candidate, toll) {
    const { least, most } = this.model.election.loads;
    return toll * (toll > 0n ? most[candidate] : least[candidate]);
  }

  price(region, step, scale) {
    const { election, table, width, w } = this.model;
    const thresholds = integers(step.prices, election.weights.length);
    const tolls = integers(step.tolls, width);
    const lowestToll = tolls.reduce(smaller);
    const totals = tolls.map((toll, candidate) => this.refund(candidate, toll));
    let base = 0n;
    election.weights.forEach((weight, row) => {
      advance(row, thresholds.length);
      base += weight * thresholds[row];
      table.near(row, costBelow(thresholds[row] - lowestToll, scale), (candidate, cost) => {
        const shortfall = thresholds[row] - BigInt(cost) * scale - tolls[candidate];
        if (shortfall > 0n) totals[candidate] += weight * shortfall;
      });
    });
    base -= sum(region.elected.map((candidate) => totals[candidate]));
    return { base: w[0] * base, totals: totals.map((total) => w[0] * total) };
  }

  /** A lower bound, in ticks, on the cost of every split of the rows among the committee. */
  evaluate(committee, step) {
    const { election, table, w } = this.model;
    const members = [...committee].sort(ascending);
    const tolls = integers(step.tolls, members.length);
    let total = -sum(members.map((member, n) => this.refund(member, tolls[n])));
    election.weights.forEach((weight, row) => {
      if (weight === 0n) return;
      const tolled = members.map((member, n) => BigInt(table.cost(row, member)) + tolls[n]);
      total += weight * tolled.reduce(smaller);
    });
    return w[0] * total + this.model.openingCost(members);
  }
}
