// A k-d tree, to find the sites near a voter without measuring the distance to every site.
//
// It assumes only that a distance never falls as the gap on one axis grows.

import { ascending, larger, smaller } from "./numbers.js";

// Testing a box costs about as much as measuring a few sites.
const SITES_IN_A_LEAF = 8;

/** A box around the chosen sites, with either its `sites` or its two `halves`. */
export function siteTree(places, chosen) {
  const along = (axis) => chosen.map((site) => places[site][axis]);
  const low = places[chosen[0]].map((_, axis) => along(axis).reduce(smaller));
  const high = places[chosen[0]].map((_, axis) => along(axis).reduce(larger));
  if (chosen.length <= SITES_IN_A_LEAF) return { low, high, sites: chosen };
  const widths = low.map((each, axis) => BigInt(high[axis]) - BigInt(each));
  const widest = widths.indexOf(widths.reduce(larger));
  const sorted = [...chosen].sort((a, b) => ascending(places[a][widest], places[b][widest]));
  const middle = sorted.length >> 1;
  const halves = [sorted.slice(0, middle), sorted.slice(middle)];
  return { low, high, halves: halves.map((half) => siteTree(places, half)) };
}

/** Calls visit(site, cost) for each site that costs at most `limit`. */
export function visitNear(box, points, voter, limit, visit) {
  if (box.sites) {
    for (const site of box.sites) {
      const cost = points.distance(voter, points.sites[site]);
      if (cost <= limit) visit(site, cost);
    }
    return;
  }
  const closest = voter.map((each, axis) => smaller(larger(each, box.low[axis]), box.high[axis]));
  if (points.distance(voter, closest) > limit) return;
  for (const half of box.halves) visitNear(half, points, voter, limit, visit);
}

/** The higher of `known` and the voter's highest cost in the box. */
export function farthest(box, points, voter, known) {
  if (box.sites) {
    const costs = box.sites.map((site) => points.distance(voter, points.sites[site]));
    return costs.reduce(larger, known);
  }
  const corner = voter.map((each, axis) => {
    const isNearerLow = 2n * BigInt(each) < BigInt(box.low[axis]) + BigInt(box.high[axis]);
    return isNearerLow ? box.high[axis] : box.low[axis];
  });
  if (points.distance(voter, corner) <= known) return known;
  return box.halves.reduce((best, half) => farthest(half, points, voter, best), known);
}
