// What each candidate costs each row, as compact integers over the election's D.
//
// The three kinds of table answer the same questions:
//   cost(row, candidate)
//   costsAmong(committee)     a function that gives a row's costs for the members, in a new list
//   near(row, limit, visit)   calls visit(candidate, cost) for those that cost at most `limit`
//   dearest(row)              the row's highest cost
//   emptySeat()               what a row pays for a seat that nobody fills

import { compact, larger, range, sortAscending } from "./numbers.js";
import { farthest, siteTree, visitNear } from "./site_tree.js";

/** Ballots list some candidates, in ascending order, and all others cost `unlisted`. */
export class ListedTable {
  constructor(width, ballots, costs, unlisted) {
    Object.assign(this, { width, ballots, costs, unlisted });
  }

  cost(row, candidate) {
    const at = this.ballots[row].indexOf(candidate);
    return at < 0 ? this.unlisted : this.costs[row][at];
  }

  costsAmong(committee) {
    const isMember = new Uint8Array(this.width);
    for (const member of committee) isMember[member] = 1;
    return (row) => {
      const ballot = this.ballots[row];
      const costs = new Array(committee.length).fill(this.unlisted);
      for (let at = 0, found = 0; at < ballot.length; at++) {
        if (isMember[ballot[at]] === 1) costs[found++] = this.costs[row][at];
      }
      return costs;
    };
  }

  near(row, limit, visit) {
    const ballot = this.ballots[row];
    const costs = this.costs[row];
    for (let at = 0; at < ballot.length; at++) {
      if (costs[at] <= limit) visit(ballot[at], costs[at]);
    }
    if (this.unlisted > limit) return;
    for (let candidate = 0, at = 0; candidate < this.width; candidate++) {
      if (ballot[at] === candidate) at++;
      else visit(candidate, this.unlisted);
    }
  }

  dearest(row) {
    const leavesOut = this.ballots[row].length < this.width;
    return this.costs[row].reduce(larger, leavesOut ? this.unlisted : 0);
  }

  emptySeat() {
    return this.unlisted;
  }
}

export class FullTable {
  constructor(costs) {
    this.costs = costs;
  }

  cost(row, candidate) {
    return this.costs[row][candidate];
  }

  costsAmong(committee) {
    return (row) => committee.map((member) => this.cost(row, member));
  }

  near(row, limit, visit) {
    const costs = this.costs[row];
    for (let candidate = 0; candidate < costs.length; candidate++) {
      if (costs[candidate] <= limit) visit(candidate, costs[candidate]);
    }
  }

  dearest(row) {
    return this.costs[row].reduce(larger, 0);
  }

  emptySeat() {
    return highestIn(this.costs, 0);
  }
}

/** A large map, whose costs are derived only as they are asked for. */
export class MapTable {
  constructor(points) {
    this.points = points;
    this.tree = siteTree(points.sites, range(points.sites.length));
  }

  cost(row, candidate) {
    return this.points.distance(this.points.voters[row], this.points.sites[candidate]);
  }

  costsAmong(committee) {
    return (row) => committee.map((member) => this.cost(row, member));
  }

  near(row, limit, visit) {
    visitNear(this.tree, this.points, this.points.voters[row], limit, visit);
  }

  dearest(row) {
    return farthest(this.tree, this.points, this.points.voters[row], 0);
  }

  emptySeat() {
    const { tree, points } = this;
    return points.voters.reduce((known, voter) => farthest(tree, points, voter, known), 0);
  }
}

export function highestIn(rows, start) {
  return rows.reduce((highest, row) => row.reduce(larger, highest), start);
}

/** A row's cost for every candidate in turn. */
export function wholeRow(table, row, width) {
  const costs = new Array(width).fill(0);
  table.near(row, Infinity, (candidate, cost) => {
    costs[candidate] = cost;
  });
  return costs;
}

/**
 * One entry for each of the row's distinct costs below `ceiling`, from the lowest. `members` are the
 * candidates that cost at most that much, ascending. `step` is the rise to the next cost or to the
 * ceiling. Only the candidates for whom `counts` is true are looked at.
 */
export function stepsBelow(table, row, ceiling, counts = () => true) {
  const candidates = [];
  const costs = [];
  table.near(row, compact(BigInt(ceiling) - 1n), (candidate, cost) => {
    if (!counts(candidate)) return;
    candidates.push(candidate);
    costs.push(cost);
  });
  const levels = sortAscending(costs.slice()).filter((cost, n, all) => cost !== all[n + 1]);
  return levels.map((level, n) => {
    // The copy has no spare room, which saves memory when every ballot has such a list.
    const members = candidates.filter((_, at) => costs[at] <= level).slice();
    const step = BigInt(levels[n + 1] ?? ceiling) - BigInt(level);
    return { members: sortAscending(members), step };
  });
}
