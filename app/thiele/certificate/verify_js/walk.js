// Following a proof's steps, which must set every committee aside at some bound on its cost.

import { addBlocks } from "./blocks.js";
import { FlowForm } from "./flows.js";
import { amountOf, countLimit, rulesOut } from "./limits.js";
import { compareRatios, divideDown, divideUp, larger } from "./numbers.js";
import { asPart } from "./progress.js";
import {
  distinct, has, index, integer, integers, list, need, positive, record,
} from "./reading.js";
import { Region } from "./region.js";
import { RowForm } from "./row_form.js";
import { SetForm } from "./set_form.js";

function formOf(name, model) {
  if (model.election.loads) {
    need(name === "flows", "limits on loads need the form flows");
    return new FlowForm(model);
  }
  need(name === "sets" || name === "rows", "the proof's form is unknown");
  return name === "sets" ? new SetForm(model) : new RowForm(model);
}

/**
 * Follows the proof, and gives the finished walk. Its `lowest` and `lpBound` are {top, bottom} in ticks.
 * `lowest` is the lowest bound set aside, or null if the terms allow no committee. `lpBound` holds for
 * fractional committees too. `ties` is null, or a TieWatch that is shown each region that is set aside.
 */
export function followProof(proof, model, terms, ties = null) {
  const parts = list(proof.steps).length + 1;
  const walk = new Walk(model, asPart(0, parts, () => formOf(proof.form, model)), terms, ties);
  proof.steps.forEach((step, n) => asPart(n + 1, parts, () => walk.take(step)));
  need(walk.stack.length === 0, "the proof does not cover every committee");
  return walk;
}

class Walk {
  lowest = null;
  lpBound = { top: 0n, bottom: 1n };

  constructor(model, form, { include, free, minSize, maxSize, limits }, ties) {
    Object.assign(this, { model, form, ties });
    this.hasTolls = form instanceof FlowForm;
    const unpriced = { base: 0n, totals: new Array(model.width).fill(0n), scale: 1n };
    this.first = new Region({ elected: include, free, minSize, maxSize, limits, ...unpriced });
    this.stack = [this.first];
  }

  take(step) {
    need(this.stack.length > 0, "the proof goes on after its last region");
    const known = ["price", "decide", "branch", "split", "close", "evaluate"];
    need(known.includes(step?.op), "a step is unknown");
    this[step.op](this.stack.pop(), step);
  }

  setAside(top, bottom, firstCommittee) {
    this.ties?.see(top, bottom, firstCommittee);
    const bound = { top, bottom };
    if (this.lowest === null || compareRatios(bound, this.lowest) < 0) this.lowest = bound;
  }

  price(region, step) {
    const keys = ["op", "scale", "prices"];
    if (this.hasTolls) keys.push("tolls");
    if (region.limits.length > 0) keys.push("multipliers");
    record(step, "a step", keys, this.hasTolls ? [] : ["blocks"]);
    const { model } = this;
    const scale = positive(step.scale);
    const priced = this.form.price(region, step, scale);
    if (has(step, "blocks")) addBlocks(priced, step.blocks, this.form, scale);
    priced.base += scale * model.openingCost(region.elected);
    for (const each of region.free) priced.totals[each] -= scale * model.opening[each];
    if (region.limits.length > 0) this.addMultipliers(priced, region, step.multipliers);
    const { base, totals, narrowed } = priced;
    const next = region.with({ base, totals, narrowed, scale });
    this.stack.push(next);
    if (region.free.length === this.first.free.length && !has(step, "blocks")) {
      const bound = { top: next.bound(), bottom: scale };
      if (compareRatios(bound, this.lpBound) > 0) this.lpBound = bound;
    }
  }

  addMultipliers(priced, { limits, elected, free }, stated) {
    integers(stated, limits.length).forEach((multiplier, n) => {
      const limit = limits[n];
      const rate = this.model.w[0] * multiplier;
      const room = (rate > 0n ? limit.min : limit.max) - amountOf(limit, elected);
      priced.base += divideDown(rate * room, limit.largest);
      for (const candidate of free) {
        priced.totals[candidate] += divideUp(rate * limit.amounts[candidate], limit.largest);
      }
    });
  }

  decide(region, step) {
    record(step, "a step", ["op", "elect", "reject"]);
    const { seats, totals, scale } = region;
    const elect = region.readFree(step.elect);
    const reject = region.readFree(step.reject);
    const ranked = region.rankedTotals();
    need(0 < seats && seats < ranked.length, "there is nothing to decide");
    const bound = region.bound(ranked);
    let front = null;
    const earliestBut = (candidate, count) => {
      front ??= this.ties.inOrder(region.free).slice(0, seats + 1);
      return front.filter((each) => each !== candidate).slice(0, count);
    };
    for (const candidate of elect) {
      const without = () => [...region.elected, ...earliestBut(candidate, seats)];
      this.setAside(bound + larger(totals[candidate] - ranked[seats], 0n), scale, without);
    }
    const purses = region.limits.filter((limit) => limit.isMoney);
    const rooms = purses.map((limit) => limit.max - amountOf(limit, region.elected));
    for (const candidate of reject) {
      if (purses.some((limit, n) => limit.amounts[candidate] > rooms[n])) continue;
      const withIt = () => [...region.elected, candidate, ...earliestBut(candidate, seats - 1)];
      this.setAside(bound + larger(ranked[seats - 1] - totals[candidate], 0n), scale, withIt);
    }
    this.stack.push(region.after(elect, reject));
  }

  branch(region, step) {
    const chosen = region.readFree([record(step, "a step", ["op", "candidate"]).candidate]);
    this.stack.push(region.after([], chosen), region.after(chosen, []));
  }

  split(region, step) {
    need(this.hasTolls && region.limits.length > 0, "a split needs the form flows, and a limit");
    record(step, "a step", ["op", "candidates", "most"]);
    const group = distinct(list(step.candidates).map((each) => index(each, this.model.width)));
    const most = integer(step.most);
    for (const [min, max] of [[0n, most], [most + 1n, BigInt(group.length)]]) {
      const limit = countLimit(group, min, max, this.model.width);
      this.stack.push(region.with({ limits: [limit, ...region.limits] }));
    }
  }

  close(region, step) {
    record(step, "a step", ["op"]);
    if (region.limits.some((limit) => rulesOut(limit, region))) return;
    const first = () => [...region.elected, ...this.ties.inOrder(region.free).slice(0, region.seats)];
    this.setAside(region.bound(), region.scale, first);
  }

  evaluate(region, step) {
    record(step, "a step", ["op"], this.hasTolls ? ["tolls"] : []);
    if (has(step, "tolls")) integers(step.tolls);
    if (region.limits.some((limit) => rulesOut(limit, region))) return;
    const committee = region.onlyCommittee();
    need(committee !== null, "an evaluated region must hold one committee");
    const cost = this.hasTolls ? this.form.evaluate(committee, step) : this.model.cost(committee);
    this.setAside(cost, 1n, () => committee);
  }
}
