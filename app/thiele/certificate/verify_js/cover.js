// The claims `k-center` and "fewest". Both show that any better choice leaves a row uncovered.

import { needAllowed, termsOf } from "./limits.js";
import { Model } from "./model.js";
import {
  Fraction, compact, compareRatios, divideUp, larger, range, smaller,
} from "./numbers.js";
import { approvingWithin, costAndBound } from "./optimum.js";
import { advance, beginStage } from "./progress.js";
import { has, index, list, need, rational, record } from "./reading.js";
import { readRule } from "./rules.js";
import { followProof } from "./walk.js";

/** The highest cost of a row of some weight to its nearest member, over D. */
function worstServed({ weights, table }, members) {
  const costsOf = table.costsAmong(members);
  return range(weights.length).reduce((worst, row) => {
    advance(row, weights.length);
    return weights[row] === 0n ? worst : larger(worst, costsOf(row).reduce(smaller));
  }, 0);
}

/** Needs a proof that every committee the terms allow costs some row more than `limit`. */
function needNoCover(proof, election, terms, limit) {
  record(proof, "the proof", ["rows", "form", "steps"]);
  const rows = [...new Set(list(proof.rows).map((row) => index(row, election.weights.length)))];
  need(rows.length > 0, "the proof names no row");
  need(rows.every((row) => election.weights[row] > 0n), "a row to cover has no weight");
  const unweighted = { ...election, weightDenominator: 1n };
  const approvals = approvingWithin(unweighted, limit, rows, rows.map(() => 1n), true);
  const { minSize, maxSize } = terms;
  const question = { rule: readRule("cc"), minSize, maxSize, opening: null };
  const model = new Model(approvals, question);
  const { lowest } = followProof(proof, model, terms);
  need(lowest === null || lowest.top > 0n, "the proof does not rule out a better cover");
}

export function checkCover(document, election, question, members) {
  const { rule, radius, wantsFewest } = question;
  const foreign = ["opening_costs", "capacities", "tie_seed", "lottery"];
  need(!foreign.some((key) => has(document, key)), "a cover cannot have these terms");
  need(election.kind === "cost" && question.minSize > 0, "a cover needs costs, and a member");
  need(election.weights.some((weight) => weight > 0n), "there is nobody to cover");
  need(wantsFewest === (radius !== null), "the size fewest needs a radius, and k-center has none");
  need(!wantsFewest || ["cc", "k-median"].includes(rule.name), "a cover needs cc or k-median");
  const terms = termsOf(question, election);
  needAllowed(members, terms);

  beginStage("costing the committee", 0.4, 0.5);
  const worst = new Fraction(BigInt(worstServed(election, members)), election.denominator);
  need(!wantsFewest || compareRatios(worst, radius) <= 0, "the members leave someone uncovered");
  const cost = wantsFewest ? new Fraction(BigInt(members.length)) : worst;
  need(cost.equals(rational(document.cost)), `the members cost ${cost}, not the stated cost`);
  const bound = rational(document.lower_bound);
  need(bound.top >= 0n && compareRatios(bound, cost) <= 0, "the bound is not from 0 to the cost");

  beginStage("following the proof", 0.5, 1);
  const obvious = new Fraction(BigInt(wantsFewest ? larger(question.include.length, 1) : 0));
  if (compareRatios(bound, obvious) <= 0) {
    record(document.proof, "the proof", []);
  } else if (wantsFewest) {
    const maxSize = Number(divideUp(bound.top, bound.bottom)) - 1;
    const within = compact(radius.timesDown(election.denominator));
    needNoCover(document.proof, election, { ...terms, maxSize }, within);
  } else {
    const below = compact(divideUp(bound.top * election.denominator, bound.bottom) - 1n);
    needNoCover(document.proof, election, terms, below);
  }
  return costAndBound(cost, bound);
}
