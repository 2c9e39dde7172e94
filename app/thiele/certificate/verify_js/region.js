// A region: the committees that hold the `elected`, and from `fewestSeats` to `seats` of the
// `free`. Each of them costs at least (base - its free members' totals) / scale ticks.

import { descending, sum } from "./numbers.js";
import { distinct, index, list, need } from "./reading.js";

export class Region {
  /**
   * `parts` has elected, free, minSize, maxSize, limits, base, totals and scale. It may have
   * `narrowed`: what the last price step worked out that the next can start from.
   */
  constructor(parts) {
    Object.assign(this, parts);
    this.fewestSeats = Math.max(this.minSize - this.elected.length, 0);
    this.seats = Math.min(this.maxSize - this.elected.length, this.free.length);
    need(this.fewestSeats <= this.seats, "a step leaves a region with no committee");
    this.isFree = new Uint8Array(this.totals.length);
    for (const candidate of this.free) this.isFree[candidate] = 1;
    this.isElected = new Uint8Array(this.totals.length);
    for (const candidate of this.elected) this.isElected[candidate] = 1;
  }

  with(changes) {
    return new Region({ ...this, ...changes });
  }

  after(elect, reject) {
    const decided = new Set(distinct([...elect, ...reject]));
    return this.with({
      elected: [...this.elected, ...elect],
      free: this.free.filter((candidate) => !decided.has(candidate)),
      base: this.base - sum(elect.map((candidate) => this.totals[candidate])),
    });
  }

  isInPlay(candidate) {
    return this.isFree[candidate] === 1 || this.isElected[candidate] === 1;
  }

  readFree(stated) {
    const candidates = list(stated).map((each) => index(each, this.isFree.length));
    need(candidates.every((each) => this.isFree[each]), "a step names someone who is not free");
    return distinct(candidates);
  }

  /** The free candidates' totals, with a 0 for each seat that may stay empty. Largest first. */
  rankedTotals() {
    const zeros = new Array(this.seats - this.fewestSeats).fill(0n);
    return [...this.free.map((candidate) => this.totals[candidate]), ...zeros].sort(descending);
  }

  /** The least that a committee of the region can cost, times `scale`. The specification calls it L. */
  bound(ranked = this.rankedTotals()) {
    return this.base - sum(ranked.slice(0, this.seats));
  }

  /** The region's committee, or null if it holds several. */
  onlyCommittee() {
    if (this.seats === 0) return this.elected;
    return this.fewestSeats === this.free.length ? [...this.elected, ...this.free] : null;
  }
}
