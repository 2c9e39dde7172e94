// Whether a proof also shows that no equally good committee comes earlier in the tie order.

import { ascending } from "./numbers.js";

/**
 * Only a region that is set aside at no more than the members' cost can hold a tie. Its first
 * committee stands for all of it: if that one does not come before the members, none does.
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

  /** A region was set aside at top / bottom. `firstCommittee` is called only if that matters. */
  see(top, bottom, firstCommittee) {
    if (this.suspect !== null || top > this.cost * bottom) return;
    const first = firstCommittee();
    if (this.isEarlier(first)) this.suspect = [...first].sort(ascending);
  }
}
