// Which committees the terms allow. Quotas, budgets and capacities all become limits: each gives
// every candidate an amount, and bounds the sum of the members' amounts.

import { ZERO, ascending, commonDenominator, larger, range, sum } from "./numbers.js";
import { boundsSpending } from "./question.js";
import { need } from "./reading.js";

export function countLimit(group, min, max, width) {
  const amounts = new Array(width).fill(0n);
  for (const candidate of group) amounts[candidate] = 1n;
  return { amounts, min, max, largest: 1n, isMoney: false };
}

/** A limit on the sum of the members' `prices` within `group`. Its multiplier is divided by `largest`. */
export function moneyLimit(prices, group, min, max) {
  const amounts = prices.map(() => 0n);
  for (const candidate of group) amounts[candidate] = prices[candidate];
  return { amounts, min, max, largest: prices.reduce(larger, 1n), isMoney: true };
}

export function limitsOf({ quotas, budget, costs }, width) {
  const limits = quotas.map(({ group, min, max }) => countLimit(group, min, max, width));
  if (costs === null) return limits;
  const bounds = quotas.flatMap((quota) => Object.values(quota.spending));
  const denominator = commonDenominator([...costs, ...bounds, budget ?? ZERO]);
  const whole = (money) => money.timesDown(denominator);
  const prices = costs.map(whole);
  for (const { group, spending } of quotas.filter(boundsSpending)) {
    const max = spending.max_spend ? whole(spending.max_spend) : sum(prices);
    limits.push(moneyLimit(prices, group, whole(spending.min_spend ?? ZERO), max));
  }
  if (budget !== null) limits.push(moneyLimit(prices, range(width), 0n, whole(budget)));
  return limits;
}

export const amountOf = (limit, candidates) => sum(candidates.map((each) => limit.amounts[each]));

/** Whether no committee of the region can meet the limit. No amount is negative. */
export function rulesOut(limit, { elected, free, fewestSeats, seats }) {
  const held = amountOf(limit, elected);
  const amounts = free.map((candidate) => limit.amounts[candidate]).sort(ascending);
  const most = held + sum(amounts.slice(amounts.length - seats));
  const least = held + sum(amounts.slice(0, fewestSeats));
  return most < limit.min || least > limit.max;
}

/** The candidates whom a budget bars because no voter supports them, unless included or excluded. */
export function unsupportedCandidates(question, election) {
  if (question.budget === null || election.scores === null) return [];
  const isBarred = election.ids.map(() => true);
  election.ballots.forEach((ballot, row) => {
    if (election.weights[row] === 0n) return;
    ballot.forEach((candidate, at) => {
      if (election.scores[row][at] > 0) isBarred[candidate] = false;
    });
  });
  for (const candidate of [...question.include, ...question.exclude]) isBarred[candidate] = false;
  return range(isBarred.length).filter((candidate) => isBarred[candidate]);
}

/** The candidates who are neither included, excluded nor barred. */
export function freeCandidates(question, election) {
  const isFree = election.ids.map(() => true);
  const decided = [question.include, question.exclude, unsupportedCandidates(question, election)];
  for (const candidate of decided.flat()) isFree[candidate] = false;
  return range(isFree.length).filter((candidate) => isFree[candidate]);
}

/** Requires that the committee meets `terms`, which are as `termsOf` gives them. */
export function needAllowed(committee, terms) {
  const held = new Set(committee);
  const eligible = new Set([...terms.include, ...terms.free]);
  need(terms.minSize <= held.size && held.size <= terms.maxSize, "a committee has the wrong size");
  need(terms.include.every((each) => held.has(each)), "a committee lacks someone included");
  need(committee.every((each) => eligible.has(each)), "a committee holds someone barred");
  need(meetsLimits(committee, terms), "a committee breaks a quota or a limit");
}

export function meetsLimits(committee, terms) {
  return terms.limits.every((limit) => {
    const total = amountOf(limit, committee);
    return limit.min <= total && total <= limit.max;
  });
}

/** What a committee must meet, in the election as it is stated. */
export function termsOf(question, election) {
  const { include, minSize, maxSize } = question;
  const limits = limitsOf(question, election.ids.length);
  return { include, free: freeCandidates(question, election), minSize, maxSize, limits };
}
