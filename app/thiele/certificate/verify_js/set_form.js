// Prices in the form `sets`.

import { compareLists, sum } from "./numbers.js";
import { advance } from "./progress.js";
import { index, integers, need } from "./reading.js";
import { stepsBelow } from "./tables.js";

// Any odd number with mixed bits spreads the keys. Engines store keys of 30 bits unboxed.
const KEY_MULTIPLIER = 0x2545f491;
const KEY_BITS = 2 ** 30 - 1;

/**
 * Adds weight to the class of this level and these free candidates. `classes` is keyed by a hash, which
 * is cheaper than text. A collision moves on to the next key.
 */
function addToClass(classes, level, free, weight) {
  const mix = (hash, candidate) => Math.imul(hash + candidate + 1, KEY_MULTIPLIER);
  for (let key = free.reduce(mix, mix(0, level)) & KEY_BITS; ; key++) {
    const known = classes.get(key);
    if (known === undefined) {
      classes.set(key, { level, free, weight });
      return;
    }
    if (known.level === level && compareLists(known.free, free) === 0) {
      known.weight += weight;
      return;
    }
  }
}

export class SetForm {
  blockKeys = [];

  constructor(model) {
    need(model.depths.every((depth) => depth === model.depths[0]), "sets need one r for all rows");
    this.model = model;
    const classes = [];
    let dearestInAll = 0n;
    model.election.weights.forEach((weight, row, weights) => {
      advance(row, weights.length);
      const dearest = model.empty ?? model.table.dearest(row);
      dearestInAll += weight * BigInt(dearest);
      for (const { members, step } of stepsBelow(model.table, row, dearest)) {
        classes.push({ level: 0, free: members, weight: weight * step });
      }
    });
    this.whole = { classes, constant: dearestInAll * model.g[model.seats] };
  }

  /**
   * The region's classes in order of first appearance, and the cost's constant K less the settled sets.
   * Sets that were merged or settled in a wider region stay so, and it is enough to narrow that region's
   * classes.
   */
  classesOf(region) {
    const { w, g } = this.model;
    const wider = region.narrowed ?? this.whole;
    const isFree = (candidate) => region.isFree[candidate] === 1;
    const countElected = (count, candidate) => count + region.isElected[candidate];
    const classes = new Map();
    const settled = g.map(() => 0n);
    wider.classes.forEach((set, n) => {
      advance(n, wider.classes.length);
      const { weight } = set;
      const free = set.free.every(isFree) ? set.free : set.free.filter(isFree);
      const level = set.free.reduce(countElected, set.level);
      if (free.length === 0 || w[level] === 0n) settled[level] += weight;
      else addToClass(classes, level, free, weight);
    });
    const constant = wider.constant - sum(settled.map((weight, level) => weight * g[level]));
    return { classes: [...classes.values()], constant };
  }

  price(region, step, scale) {
    const { w, g, width } = this.model;
    const { classes, constant } = this.classesOf(region);
    const prices = integers(step.prices, classes.length);
    const scaledW = w.map((each) => each * scale);
    const scaledG = g.map((each) => each * scale);
    const totals = new Array(width).fill(0n);
    let base = constant * scale;
    classes.forEach(({ level, free, weight }, n) => {
      const price = w[0] * prices[n];
      // The weights never rise, so the maximum takes members while each is worth the price.
      const most = Math.min(region.seats, free.length);
      let taken = 0;
      while (taken < most && scaledW[level + taken] > price) taken++;
      base -= weight * (scaledG[level + taken] - price * BigInt(taken));
      if (price === 0n) return;
      const paid = weight * price;
      for (const candidate of free) totals[candidate] += paid;
    });
    const partOf = (block, at) => {
      const n = index(block.parts[at], classes.length);
      need(prices[n] === 0n, "a part of a block has a price");
      const { level, free, weight } = classes[n];
      const count = Math.min(free.length, this.model.seats - region.elected.length);
      const worth = w.slice(level, level + count).filter((each) => each > 0n);
      const gains = worth.map((each) => weight * each);
      return { constant: sum(gains), sets: [{ members: free, gains }] };
    };
    return { base, totals, partOf, narrowed: { classes, constant } };
  }
}
