// Points on a map, and the rounded distance between two of them.

import { MM_PER_KM, onGlobe } from "./globe.js";
import { absolute, compact, divideUp, squareRoot, sum } from "./numbers.js";
import { advance } from "./progress.js";
import { compactIntegers, index, list, need, positive, record } from "./reading.js";

const METRICS = ["euclidean", "manhattan", "chord"];
const ROUNDINGS = ["down", "up", "nearest"];
const MOST_DECIMALS = 12;

// Within these bounds, a distance in doubles starts from exact coordinates, cannot overflow, and
// takes under 128 roundings of 2^-53 each, none magnified by a subtraction. So it is off by less
// than 2^-46 of itself, and the margin is 16 times that.
const MOST_AXES_FOR_DOUBLES = 32;
const MARGIN = 2 ** -42;

/**
 * Reads `points`. In the result, `distance` measures between `voters` and `sites`, and `stated` is
 * hashed.
 */
export function readPoints(given, rowCount, siteCount) {
  const keys = ["voters", "candidates", "denominator", "metric", "decimals", "rounding"];
  const { metric, rounding } = record(given, "points", keys);
  need(METRICS.includes(metric), "the metric is unknown");
  need(ROUNDINGS.includes(rounding), "the rounding is unknown");
  need(typeof given.decimals === "number", "decimals must be from 0 to 12");
  const decimals = index(given.decimals, MOST_DECIMALS + 1);
  const denominator = positive(given.denominator);
  const axes = metric === "chord" ? 2 : list(list(given.candidates, siteCount)[0]).length;
  need(axes > 0, "a point needs a coordinate");
  const read = (points, count) => list(points, count).map((each) => compactIntegers(each, axes));
  const stated = {
    metric, decimals, rounding, denominator,
    voters: read(given.voters, rowCount),
    sites: read(given.candidates, siteCount),
  };
  const place = (point, n, all) => {
    if (metric !== "chord") return point;
    advance(n, all.length);
    return onGlobe(BigInt(point[0]), BigInt(point[1]), denominator).map(compact);
  };
  const voters = stated.voters.map(place);
  const sites = stated.sites.map(place);
  const scale = 10n ** BigInt(decimals);
  const unit = metric === "chord" ? MM_PER_KM : denominator;
  const ruler = { isManhattan: metric === "manhattan", rounding, scale, unit };
  const suitsDoubles =
    axes <= MOST_AXES_FOR_DOUBLES &&
    unit <= Number.MAX_SAFE_INTEGER &&
    [voters, sites].every((points) => points.every((each) => each.every(Number.isSafeInteger)));
  const distance = suitsDoubles ? quickDistance(ruler) : (a, b) => exactDistance(ruler, a, b);
  return { stated, voters, sites, scale, distance };
}

function exactDistance({ isManhattan, rounding, scale, unit }, a, b) {
  // The gaps are doubled, so that half a unit of the last decimal is an integer.
  const gaps = a.map((each, axis) => 2n * scale * absolute(BigInt(each) - BigInt(b[axis])));
  const square = isManhattan ? null : sum(gaps.map((gap) => gap * gap));
  const length = isManhattan ? sum(gaps) : squareRoot(square);
  if (rounding === "down") return compact(length / (2n * unit));
  if (rounding === "nearest") return compact((length + unit) / (2n * unit));
  const isExact = isManhattan || length * length === square;
  return compact(divideUp(isExact ? length : length + 1n, 2n * unit));
}

/** Uses doubles where both ends of the margin of error round alike, and integers elsewhere. */
function quickDistance(ruler) {
  const { isManhattan, rounding } = ruler;
  const factor = Number(ruler.scale) / Number(ruler.unit);
  const round = { down: Math.floor, up: Math.ceil, nearest: Math.round }[rounding];
  // In whole steps, a Manhattan distance is an integer: exact below 2^53, and never rounded.
  const isWhole = isManhattan && ruler.scale % ruler.unit === 0n;
  return (a, b) => {
    let total = 0;
    for (let axis = 0; axis < a.length; axis++) {
      const gap = a[axis] - b[axis];
      total += isManhattan ? Math.abs(gap) : gap * gap;
    }
    const estimate = (isManhattan ? total : Math.sqrt(total)) * factor;
    if (isWhole && Number.isSafeInteger(estimate)) return estimate;
    const lowest = round(estimate * (1 - MARGIN));
    return lowest === round(estimate * (1 + MARGIN)) ? lowest : exactDistance(ruler, a, b);
  };
}
