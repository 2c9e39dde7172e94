// A rule's name, its parameters, and its weights.

import { Fraction, ONE, ZERO, compareRatios, larger, range } from "./numbers.js";
import { amount, has, isObject, list, need, positive, rational, record, text } from "./reading.js";

const NEAREST_ONLY = ["cc", "k-median", "monroe", "k-center"];
const LEXICOGRAPHIC_RULES = ["lex-cc", "adams"];
/** Each weight rule, with the lowest format that holds it. recount.js has the counted rules. */
export const WEIGHT_RULES = new Map([
  ...["pav", "harmonic-k-median", "slav", "cc", "k-median", "av"].map((name) => [name, 1]),
  ...["geometric", "fault-tolerant", "owa", "owa-winner"].map((name) => [name, 1]),
  ...["k-center", "monroe", ...LEXICOGRAPHIC_RULES].map((name) => [name, 2]),
]);
const COMPLETIONS = ["none", "add1", "add1-greedy", "phragmen"];

/** Reads a rule. `label` is its text in the question's hash. `perRow` is each row's own r, or null. */
export function readRule(stated) {
  const given = isObject(stated) ? stated : { name: stated };
  const name = text(given.name);
  const isCounted = !WEIGHT_RULES.has(name);
  const isLexicographic = LEXICOGRAPHIC_RULES.includes(name);
  const parameters = readParameters(name, given);
  return { name, label: name, isCounted, isLexicographic, perRow: null, points: null, ...parameters };
}

function readParameters(name, given) {
  if (name === "geometric") {
    const p = rational(record(given, "the rule", ["name", "p"]).p);
    need(0n <= p.top && p.top <= p.bottom, "p must be from 0 to 1");
    return { p, label: `${name}:${p}` };
  }
  if (name === "fault-tolerant") {
    const { r } = record(given, "the rule", ["name", "r"]);
    const all = Array.isArray(r) ? r.map(positive) : [positive(r)];
    const perRow = Array.isArray(r) ? all : null;
    return { r: all.reduce(larger, 0n), perRow, label: `${name}:${all.join(",")}` };
  }
  if (name === "owa" || name === "owa-winner") {
    const listed = falling(record(given, "the rule", ["name", "weights"]).weights, "weights");
    return { listed, label: `${name}:${listed.join(",")}` };
  }
  if (name === "equal-shares") return readEqualShares(given);
  if (name === "greedy") return readGreedy(given);
  record(given, "the rule", ["name"]);
  return {};
}

function falling(given, what) {
  const listed = list(given).map(amount);
  const falls = listed.every((each, n) => n === 0 || compareRatios(each, listed[n - 1]) <= 0);
  need(falls, `the rule's ${what} must not increase`);
  return listed;
}

function readGreedy(given) {
  record(given, "the rule", ["name"], ["skip", "min_votes", "points"]);
  const skip = has(given, "skip") ? given.skip : true;
  need(typeof skip === "boolean", "skip must be true or false");
  const minVotes = has(given, "min_votes") ? amount(given.min_votes) : ZERO;
  const points = has(given, "points") ? falling(given.points, "points") : null;
  need(points === null || points[0]?.top > 0n, "the first points must be above 0");
  const settings = [];
  if (!skip || minVotes.top > 0n) settings.push(`skip=${skip},min_votes=${minVotes}`);
  if (points !== null) settings.push(`points=${points.join(",")}`);
  const label = settings.length > 0 ? `greedy:${settings.join(",")}` : "greedy";
  return { skip, minVotes, points, needsFormat3: points !== null, label };
}

/** `stop` and `step` are stated only for add1, and only if they are not the defaults. */
function readEqualShares(given) {
  const { completion } = given;
  need(COMPLETIONS.includes(completion), "the completion is unknown");
  const addsMoney = ["add1", "add1-greedy"].includes(completion);
  record(given, "the rule", ["name", "completion"], addsMoney ? ["stop", "step"] : []);
  const [isExhaustive, hasStep] = [has(given, "stop"), has(given, "step")];
  need(!isExhaustive || given.stop === "exhaustive", "the stop is unknown");
  const step = hasStep ? rational(given.step) : ONE;
  need(!hasStep || (step.top > 0n && !step.equals(ONE)), "a stated step is above 0, and not 1");
  const settings = `${isExhaustive ? ",stop=exhaustive" : ""}${hasStep ? `,step=${step}` : ""}`;
  const label = `equal-shares:${completion}${settings}`;
  return { completion, addsMoney, isExhaustive, step, needsFormat3: settings !== "", label };
}

/** The least of 10, 100, 1000, ... that is above all that the later seats can add up to. */
function lexicographicBase({ name }, seats, span) {
  const exceeded = name === "adams" ? span * BigInt(seats) : span;
  return 10n ** BigInt(`${exceeded}`.length);
}

/** The rule's weight for a row's member when `before` members are cheaper for that row. */
function weightAfter(rule, before, base) {
  const { name, p } = rule;
  if (name === "lex-cc") return new Fraction(1n, base ** before);
  if (name === "adams") return before === 0n ? ONE : new Fraction(1n, base * before);
  if (name === "pav" || name === "harmonic-k-median") return new Fraction(1n, before + 1n);
  if (name === "slav") return new Fraction(1n, 2n * before + 1n);
  if (name === "av") return ONE;
  if (name === "geometric") return new Fraction(p.top ** before, p.bottom ** before);
  if (name === "fault-tolerant") return before < rule.r ? ONE : ZERO;
  if (NEAREST_ONLY.includes(name)) return before === 0n ? ONE : ZERO;
  return rule.listed[Number(before)] ?? ZERO;
}

/** w_1 to w_k, as fractions. Only a lexicographic rule needs the election's `span`. */
export function ruleWeights(rule, seats, span) {
  const base = rule.isLexicographic ? lexicographicBase(rule, seats, span) : null;
  const weights = range(seats).map((before) => weightAfter(rule, BigInt(before), base));
  need(weights[0].top > 0n, "the rule's first weight must be above 0");
  return weights;
}
