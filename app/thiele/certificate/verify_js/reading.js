// Reading the values of a document, none of which is trusted.

import { Fraction, compact } from "./numbers.js";

/** The certificate does not hold. Any other error means that the check did not finish. */
export class Invalid extends Error {
  name = "Invalid";
}

export function need(condition, reason) {
  if (!condition) throw new Invalid(reason);
}

export const has = (object, key) => Object.prototype.hasOwnProperty.call(object, key);
export const isObject = (value) =>
  typeof value === "object" && value !== null && !Array.isArray(value);

/** Requires an object with all the required keys, and no others but the optional ones. */
export function record(value, name, required, optional = []) {
  need(isObject(value), `${name} is not an object`);
  for (const key of required) need(has(value, key), `'${key}' is missing from ${name}`);
  for (const key of Object.keys(value)) {
    const isKnown = required.includes(key) || optional.includes(key);
    need(isKnown, `${name} has the unknown key '${key.slice(0, 40)}'`);
  }
  return value;
}

export function list(value, length = null) {
  need(Array.isArray(value), "a list was expected");
  need(length === null || value.length === length, "a list has the wrong length");
  return value;
}

// Under the flag u a pair of surrogates is one character, so only a lone one matches.
const LONE_SURROGATE = /[\ud800-\udfff]/u;

export function text(value) {
  need(typeof value === "string", "text was expected");
  need(!LONE_SURROGATE.test(value), "some text is not valid Unicode");
  return value;
}

// The format allows as many digits as Python reads.
const DIGITS = /^-?[0-9]{1,4300}$/;

export function integer(value) {
  if (typeof value === "bigint") return value;
  const isDigits = typeof value === "string" && DIGITS.test(value);
  need(isDigits || Number.isSafeInteger(value), "an integer was expected");
  return BigInt(value);
}

export const integers = (value, length = null) => list(value, length).map(integer);

export function compactInteger(value) {
  return Number.isSafeInteger(value) ? value : compact(integer(value));
}

export function compactIntegers(value, length = null) {
  return list(value, length).every(Number.isSafeInteger) ? value : value.map(compactInteger);
}

export function positive(value) {
  const number = integer(value);
  need(number > 0n, "a number that must be above 0 is not");
  return number;
}

export function rational(value) {
  if (typeof value !== "string" || !value.includes("/")) return new Fraction(integer(value));
  const [top, bottom] = list(value.split("/"), 2);
  return new Fraction(integer(top), positive(bottom));
}

export function amount(value) {
  const number = rational(value);
  need(number.top >= 0n, "an amount is negative");
  return number;
}

/** Requires an integer from 0 to count - 1, and gives it as a Number. */
export function index(value, count) {
  const number = compactInteger(value);
  need(0 <= number && number < count, "a position is out of range");
  return number;
}

export function distinct(items) {
  need(new Set(items).size === items.length, "something is named twice");
  return items;
}

/** The positions of distinct candidate ids, in the order given. */
export function positionsOf(ids, election) {
  for (const id of list(ids)) need(election.positions.has(id), "a candidate is unknown");
  return distinct(ids.map((id) => election.positions.get(id)));
}
