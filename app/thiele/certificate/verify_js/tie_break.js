// Whether a proof also shows that no equally good committee comes earlier in the tie order.

import { ascending } from "./numbers.js";

/**
 * Watches the regions that are set aside at no more than the members' cost, since only those can hold a
 * tie. If a region's first committee does not come before the members, no committee of that region does.
 */
export class TieWatch {
  /** The first committee seen that may tie and comes earlier, or null. */
  suspect = null;

  /** `places` gives each candidate's place in the tie order, and `cost` is in ticks. */
  constructor(places, members, cost) {
    Object.assign(this, { places, members, cost });
    this.isMember = new Set(members);
  }

  inOrder(candidates) {
    return [...candidates].sort((a, b) => this.places[a] - this.places[b]);
  }

  /** Whether the committee holds the earliest candidate on whom it differs from the members. */
  isEarlier(committee) {
    const earliest = (candidates) =>
      candidates.reduce((place, each) => Math.min(place, this.places[each]), Infinity);
    const held = new Set(committee);
    const added = committee.filter((each) => !this.isMember.has(each));
    return earliest(added) < earliest(this.members.filter((each) => !held.has(each)));
  }

  /**
   * Notes a region set aside at top / bottom. `firstCommittee` is called only if the region may hold a
   * tie.
   */
  see(top, bottom, firstCommittee) {
    if (this.suspect !== null || top > this.cost * bottom) return;
    const first = firstCommittee();
    if (this.isEarlier(first)) this.suspect = [...first].sort(ascending);
  }
}
