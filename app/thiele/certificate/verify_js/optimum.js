// The claim under a weight rule: the members' cost, the lower bound, and any ties or lottery.

import { approvalsOf } from "./election.js";
import { costOfFlows, roomLimit, withLoads } from "./flows.js";
import { mergedRows } from "./hashes.js";
import { meetsLimits, needAllowed, termsOf } from "./limits.js";
import { checkLottery } from "./lottery.js";
import { Model } from "./model.js";
import {
  Fraction, ascending, commonDivisor, compact, divideUp, larger, range,
} from "./numbers.js";
import { advance, beginStage } from "./progress.js";
import { placesInPriority } from "./question.js";
import { has, list, need, positionsOf, rational, record } from "./reading.js";
import { TieWatch } from "./tie_break.js";
import { followProof } from "./walk.js";

/** The election in which each of `rows` approves the candidates that cost at most `limit`. */
export function approvingWithin(election, limit, rows, weights, merges) {
  const ballots = rows.map((row, n) => {
    advance(n, rows.length);
    const ballot = [];
    election.table.near(row, limit, (candidate) => ballot.push(candidate));
    return ballot.sort(ascending);
  });
  const stated = { ballots, values: null, weights };
  const kept = merges ? mergedRows(stated) : stated;
  const divisor = commonDivisor(election.weightDenominator, kept.weights);
  const reduced = kept.weights.map((weight) => weight / divisor);
  return {
    ...approvalsOf(kept.ballots, election.ids.length),
    ids: election.ids,
    positions: election.positions,
    content: { ...kept, weights: reduced },
    weights: reduced,
    weightDenominator: election.weightDenominator / divisor,
  };
}

/** The least cost - n * unit, for whole n >= 0, that is at least 0 and at least `lowest`. */
function provedBound(cost, lowest, unit) {
  const floor = larger(divideUp(lowest.top, lowest.bottom), 0n);
  return floor >= cost ? cost : cost - ((cost - floor) / unit) * unit;
}

function checkTies(stated, model, terms, watch) {
  const { election } = model;
  const rivals = list(stated).map((ids) => positionsOf(ids, election).sort(ascending));
  need(new Set(rivals.map(String)).size === rivals.length, "a tie is listed twice");
  for (const rival of rivals) {
    need(!election.loads, "a tie cannot be checked under limits on loads");
    needAllowed(rival, terms);
    need(model.cost(rival) === watch.cost, "a committee that is said to tie does not");
    const isLater = `${rival}` !== `${watch.members}` && !watch.isEarlier(rival);
    need(isLater, "a committee that ties does not come after the members");
  }
  return stated.map((ids) => [...ids]);
}

export function costAndBound(cost, bound) {
  return { optimal: bound.equals(cost), cost_exact: `${cost}`, lower_bound_exact: `${bound}` };
}

/**
 * Checks a weight rule's claim, and gives its part of the verdict. `announcedOrder` is the tie order as
 * positions, or null to use the certificate's own order of priority.
 */
export function checkOptimum(document, stated, question, members, announcedOrder) {
  const { radius, rule, capacities } = question;
  beginStage("costing the committee", 0.4, 0.5);
  let election = stated;
  if (radius !== null) {
    const limit = compact(radius.timesDown(stated.denominator));
    const rows = range(stated.weights.length);
    election = approvingWithin(stated, limit, rows, stated.weights, rule.perRow === null);
  }
  const hasLoads = capacities !== null || rule.name === "monroe";
  if (hasLoads) election = withLoads(election, question);
  const proofKeys = hasLoads ? ["form", "steps", "flows"] : ["form", "steps"];
  const proof = record(document.proof, "the proof", proofKeys);
  const terms = termsOf(question, stated);
  if (capacities !== null) terms.limits.push(roomLimit(election));
  needAllowed(members, terms);

  const model = new Model(election, question);
  const ticks = hasLoads ? costOfFlows(model, members, proof.flows) : model.cost(members);
  const cost = new Fraction(ticks, model.ticksInOne);
  need(cost.equals(rational(document.cost)), `the members cost ${cost}, not the stated cost`);

  beginStage("following the proof", 0.5, 0.95);
  const order = announcedOrder === null ? question : { priority: announcedOrder, tieSeed: null };
  const watch = new TieWatch(placesInPriority(order, election.ids), members, ticks);
  const walk = followProof(proof, model, terms, watch);
  const proved = provedBound(ticks, walk.lowest, model.unit(hasLoads));
  const bound = new Fraction(proved, model.ticksInOne);
  need(bound.equals(rational(document.lower_bound)), `the proof gives the lower bound ${bound}`);

  beginStage("checking ties and lots", 0.95, 1);
  const facts = costAndBound(cost, bound);
  const { suspect } = watch;
  facts.first_among_equals = facts.optimal && suspect === null;
  // Without a lot, a certificate alone does not say which tie order was asked for.
  const hasOrder = announcedOrder !== null || question.tieSeed !== null;
  if (suspect !== null && hasOrder && !hasLoads && meetsLimits(suspect, terms)) {
    if (model.cost(suspect) === ticks) facts.comes_earlier = suspect.map((i) => election.ids[i]);
  }
  if (question.tieSeed !== null) facts.ties = checkTies(document.ties, model, terms, watch);
  if (has(document, "lottery")) {
    facts.lottery = checkLottery(document.lottery, model, question, members, walk);
  }
  return facts;
}
