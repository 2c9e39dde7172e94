// The claims `k-center` and "fewest". Both show that any better choice leaves a row uncovered.

import { approvalsOf } from "./election.js";
import { needAllowed, termsOf } from "./limits.js";
import { Model } from "./model.js";
import {
  Fraction, ascending, compact, compareRatios, divideUp, larger, range, smaller,
} from "./numbers.js";
import { approvingWithin, costAndBound } from "./optimum.js";
import { advance, beginStage } from "./progress.js";
import { distinct, has, index, list, need, rational, record } from "./reading.js";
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

/**
 * Requires that, for each free candidate, one of `sites` covers all of `rows` that the candidate covers.
 * Gives, for each row, the indices in `sites` of the sites that cover it.
 */
function dominatingBallots(election, terms, limit, rows, sites) {
  const places = new Map(sites.map((site, place) => [site, place]));
  const rowsOf = election.ids.map(() => []);
  const ballots = rows.map((row, n) => {
    advance(n, rows.length);
    const ballot = [];
    election.table.near(row, limit, (candidate) => {
      rowsOf[candidate].push(n);
      if (places.has(candidate)) ballot.push(places.get(candidate));
    });
    return ballot.sort(ascending);
  });
  need(
    terms.include.every((each) => rowsOf[each].length === 0),
    "an included site covers a row of the proof",
  );
  const reached = sites.map((site) => new Set(rowsOf[site]));
  for (const candidate of terms.free) {
    const own = rowsOf[candidate];
    if (own.length === 0) continue;
    const rarest = own.reduce((a, b) => (ballots[b].length < ballots[a].length ? b : a));
    need(
      ballots[rarest].some((place) => own.every((n) => reached[place].has(n))),
      "a site that the proof leaves out is not dominated",
    );
  }
  return ballots;
}

/** Requires a proof that the free seats are too few to cover `rows` from the proof's `sites`. */
function needTooFewSeats(proof, election, terms, limit, rows) {
  const sites = distinct(list(proof.sites).map((site) => index(site, election.ids.length)));
  need(sites.length > 0, "the proof names no site");
  const ballots = dominatingBallots(election, terms, limit, rows, sites);
  const seats = terms.maxSize - terms.include.length;
  const weights = ballots.map((ballot) => BigInt(ballot.length > 0 ? 1 : seats + 1));
  const approvals = {
    ...approvalsOf(ballots, sites.length),
    ids: sites.map((site) => election.ids[site]),
    content: { ballots, values: null, weights },
    weights,
    weightDenominator: 1n,
  };
  const sizes = { minSize: 1, maxSize: Math.min(Math.max(seats, 1), sites.length) };
  const opening = sites.map(() => new Fraction(1n));
  const model = new Model(approvals, { rule: readRule("cc"), ...sizes, opening });
  const anyChoice = { include: [], free: range(sites.length), ...sizes, limits: [] };
  const { lowest } = followProof(proof, model, anyChoice);
  need(
    lowest === null || lowest.top > BigInt(seats) * lowest.bottom,
    "the proof does not rule out a better cover",
  );
}

/** Requires a proof that every committee that the terms allow costs some row more than `limit`. */
function needNoCover(proof, election, terms, limit) {
  record(proof, "the proof", ["rows", "form", "steps"], ["sites"]);
  const listed = list(proof.rows).map((row) => index(row, election.weights.length));
  const rows = [...new Set(listed)];
  need(rows.length > 0, "the proof names no row");
  need(rows.every((row) => election.weights[row] > 0n), "a row to cover has no weight");
  if (has(proof, "sites")) {
    needTooFewSeats(proof, election, terms, limit, listed);
    return;
  }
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
