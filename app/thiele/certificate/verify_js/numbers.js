// Exact arithmetic on integers and fractions.
//
// Sums and products are BigInts. Long tables hold "compact" integers to save memory: a Number
// below 2^53, where it is exact, and a BigInt from there up. JavaScript compares the two kinds
// exactly, and throws if they are mixed in arithmetic.

const LARGEST_SAFE = BigInt(Number.MAX_SAFE_INTEGER);

export function compact(big) {
  return -LARGEST_SAFE <= big && big <= LARGEST_SAFE ? Number(big) : big;
}

export const larger = (a, b) => (a < b ? b : a);
export const smaller = (a, b) => (b < a ? b : a);
export const sum = (bigs) => bigs.reduce((total, each) => total + each, 0n);
export const range = (length) => new Array(length).fill(0).map((_, index) => index);

export function ascending(a, b) {
  if (a < b) return -1;
  return a > b ? 1 : 0;
}

export const descending = (a, b) => ascending(b, a);

/** Sorts in place. Most short lists here are already in order, and checking is far cheaper than sorting. */
export function sortAscending(items) {
  for (let n = 1; n < items.length; n++) {
    if (items[n] < items[n - 1]) return items.sort(ascending);
  }
  return items;
}

/** Compares lists item by item, and nested lists likewise. A list comes before its extensions. */
export function compareLists(a, b) {
  const shared = Math.min(a.length, b.length);
  for (let n = 0; n < shared; n++) {
    if (a[n] === b[n]) continue;
    const order = Array.isArray(a[n]) ? compareLists(a[n], b[n]) : ascending(a[n], b[n]);
    if (order !== 0) return order;
  }
  return a.length - b.length;
}

/** a / b rounded down, for b above 0. BigInt's own division rounds toward zero. */
export function divideDown(a, b) {
  return a % b < 0n ? a / b - 1n : a / b;
}

export const divideUp = (a, b) => -divideDown(-a, b);
export const absolute = (a) => (a < 0n ? -a : a);

export function gcd(a, b) {
  while (b !== 0n) [a, b] = [b, a % b];
  return absolute(a);
}

/** The greatest common divisor of `first` and all the integers, which may be compact. */
export function commonDivisor(first, integers) {
  let divisor = first;
  for (const each of integers) {
    if (divisor === 1n) break;
    divisor = gcd(divisor, BigInt(each));
  }
  return divisor;
}

/** The square root, rounded down. Newton's method falls to it from any start above. */
export function squareRoot(square) {
  if (square === 0n) return 0n;
  let root = 1n << BigInt(2 * square.toString(16).length);
  for (;;) {
    const next = (root + square / root) >> 1n;
    if (next >= root) return root;
    root = next;
  }
}

/** Compares two {top, bottom} whose bottoms are above 0, in lowest terms or not. */
export const compareRatios = (a, b) => ascending(a.top * b.bottom, b.top * a.bottom);

/** The rational top / bottom, kept in lowest terms. The bottom must be above 0. */
export class Fraction {
  constructor(top, bottom = 1n) {
    const divisor = gcd(top, bottom);
    this.top = top / divisor;
    this.bottom = bottom / divisor;
  }

  equals(other) {
    return this.top === other.top && this.bottom === other.bottom;
  }

  plus(other) {
    const top = this.top * other.bottom + other.top * this.bottom;
    return new Fraction(top, this.bottom * other.bottom);
  }

  times(other) {
    return new Fraction(this.top * other.top, this.bottom * other.bottom);
  }

  /** This number times a BigInt, rounded down. */
  timesDown(factor) {
    return divideDown(this.top * factor, this.bottom);
  }

  toString() {
    return this.bottom === 1n ? `${this.top}` : `${this.top}/${this.bottom}`;
  }
}

export const ZERO = new Fraction(0n);
export const ONE = new Fraction(1n);
export const sumOfFractions = (fractions) => fractions.reduce((a, b) => a.plus(b), ZERO);

export function commonDenominator(fractions) {
  return fractions.reduce((common, { bottom }) => (common / gcd(common, bottom)) * bottom, 1n);
}
