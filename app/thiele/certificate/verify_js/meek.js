// Meek's single transferable vote, by the Proportional Representation Foundation's reference rule.

import { descending, larger, smaller, sum } from "./numbers.js";
import { advance } from "./progress.js";
import { oneBallot, preferencesOf } from "./stv.js";
import { Outcome } from "./tally.js";

// Keep factors and votes have nine decimals.
const NINE_PLACES = 1000000000n;
// The count moves no total surplus below a millionth of a vote.
const LEAST_SURPLUS = 1000n;

const roundedUp = (top, bottom) => (top + bottom - 1n) / bottom;

/** The ballots as a tree of their choices, each as far as its first hopeful. */
class Branch {
  constructor() {
    this.weight = 0n;
    this.next = new Map();
    /** The ballots that end here, at a hopeful. */
    this.papers = [];
  }

  /** Adds a ballot that has reached this branch. `stateOf` gives "hopeful", "elected" or "out". */
  take(paper, stateOf) {
    let branch = this;
    while (paper.at < paper.order.length) {
      const candidate = paper.order[paper.at++];
      if (stateOf(candidate) === "out") continue;
      if (!branch.next.has(candidate)) branch.next.set(candidate, new Branch());
      branch = branch.next.get(candidate);
      branch.weight += paper.weight;
      if (stateOf(candidate) === "hopeful") {
        branch.papers.push(paper);
        return;
      }
    }
  }

  /** Passes on the ballots of the candidates who are no longer hopeful. */
  update(stateOf) {
    for (const [candidate, branch] of [...this.next]) {
      if (stateOf(candidate) === "hopeful") continue;
      const isOut = stateOf(candidate) === "out";
      if (isOut) this.next.delete(candidate);
      for (const paper of branch.papers.splice(0)) (isOut ? this : branch).take(paper, stateOf);
      if (!isOut) branch.update(stateOf);
    }
  }

  /** Adds to `votes` what each candidate below keeps. Each ballot here has `value` left to give. */
  share(value, keep, votes) {
    for (const [candidate, branch] of this.next) {
      const kept = roundedUp(value * keep[candidate], NINE_PLACES);
      votes[candidate] += kept * branch.weight;
      if (kept < value) branch.share(value - kept, keep, votes);
    }
  }
}

export function recountMeek(tally, { maxSize: seats }) {
  const { election, places } = tally;
  const today = new Outcome(tally);
  const { elected } = today;
  const hopeful = new Set([...tally.standing].sort((a, b) => places[a] - places[b]));
  const stateOf = (each) => (hopeful.has(each) ? "hopeful" : elected.has(each) ? "elected" : "out");
  const [root, ballot] = [new Branch(), oneBallot(election)];
  election.weights.forEach((weight, row) => {
    root.take({ order: preferencesOf(election, row, hopeful), at: 0, weight }, stateOf);
  });
  const keep = election.ids.map(() => NINE_PLACES);

  /** Lowers the keep factors until a hopeful has a quota, or the surplus is spent. */
  const iterate = () => {
    for (let before = null; ; ) {
      const shared = keep.map(() => 0n);
      root.share(NINE_PLACES, keep, shared);
      const votes = shared.map((each) => each / ballot);
      const quota = sum(votes) / BigInt(seats + 1) + 1n;
      const surplus = larger(sum([...elected].map((each) => votes[each] - quota)), 0n);
      const reached = [...hopeful].filter((each) => votes[each] >= quota);
      const isSpent = surplus < LEAST_SURPLUS || (before !== null && surplus >= before);
      if (reached.length > 0 || isSpent) return { votes, surplus, reached };
      for (const each of elected) {
        const product = roundedUp(keep[each] * quota, NINE_PLACES);
        const factor = roundedUp(product * NINE_PLACES, larger(votes[each], 1n));
        keep[each] = smaller(factor, NINE_PLACES);
      }
      before = surplus;
    }
  };

  while (elected.size < seats && elected.size + hopeful.size > seats) {
    advance(tally.standing.length - hopeful.size, tally.standing.length);
    const { votes, surplus, reached } = iterate();
    if (reached.length > 0 && elected.size + reached.length <= seats) {
      for (const winner of reached.sort((a, b) => descending(votes[a], votes[b]))) {
        today.elect(winner);
        hopeful.delete(winner);
      }
    } else {
      const least = [...hopeful].map((each) => votes[each]).reduce(smaller);
      const tied = [...hopeful].filter((each) => votes[each] <= least + surplus);
      hopeful.delete(today.pick(tied, true));
    }
    root.update(stateOf);
  }
  if (elected.size < seats) for (const each of hopeful) today.elect(each);
  return { today };
}
