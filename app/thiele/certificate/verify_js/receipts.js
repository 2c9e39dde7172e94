// Adding up the receipts, which must give just the ballots that were counted.

import { Fraction, ZERO } from "./numbers.js";
import { advance, beginStage } from "./progress.js";
import {
  distinct, integer, isObject, list, need, positionsOf, rational, record, text,
} from "./reading.js";

// One form for all codes, so that none can pass for another.
const RECEIPT_CODE = /^[A-Z2-7]{4}(-[A-Z2-7]{4}){3}$/;

/** Each reader gives the ids that an answer marks, and their values. */
const ANSWERS = new Map([
  ["approval", ["approves", (ids) => list(ids).map((id) => [id, 1n])]],
  ["ranking", ["ranking", rankedValues]],
  ["utility", ["scores", scoredValues]],
]);

/** A candidate's value is the number of candidates ranked strictly lower. */
function rankedValues(ranks, width) {
  let lower = BigInt(width);
  return list(ranks).flatMap((rank) => {
    need(list(rank).length > 0, "a rank is empty");
    lower -= BigInt(rank.length);
    return rank.map((id) => [id, lower]);
  });
}

function scoredValues(scores) {
  need(isObject(scores), "a receipt's scores must be an object");
  return Object.entries(scores).map(([id, score]) => [id, integer(score)]);
}

/** A text that only equal ballots share. `values` are over `denominator`. */
function ballotKey(positions, values, denominator) {
  const marks = positions.map((position, n) => [position, new Fraction(BigInt(values[n]), denominator)]);
  return marks.filter(([, value]) => value.top !== 0n).sort(([a], [b]) => a - b).join(" ");
}

function needSameBallots(receipts, number, election) {
  need(ANSWERS.has(election.kind), "only ballots have receipts");
  const [key, read] = ANSWERS.get(election.kind);
  // For each distinct ballot, its weight in the certificate less its weight in the receipts.
  const balance = new Map();
  const book = (ballot, weight) => balance.set(ballot, (balance.get(ballot) ?? ZERO).plus(weight));
  election.ballots.forEach((ballot, row) => {
    const weight = new Fraction(election.weights[row], election.weightDenominator);
    book(ballotKey(ballot, election.scores[row], election.denominator), weight);
  });
  receipts.forEach(({ answers, weight }, n) => {
    advance(n, receipts.length);
    const marks = read(record(answers[number], "a receipt's answer", [key])[key], election.ids.length);
    const positions = positionsOf(marks.map(([id]) => id), election);
    const { top, bottom } = rational(weight);
    book(ballotKey(positions, marks.map(([, value]) => value), 1n), new Fraction(-top, bottom));
  });
  const addsUp = [...balance.values()].every((left) => left.top === 0n);
  need(addsUp, "the receipts do not add up to the ballots that were counted");
}

/** Each receipt has an answer to each question, in the order of `elections`. */
export function checkReceipts(receipts, elections) {
  beginStage("adding up the receipts", 0.95, 1);
  for (const receipt of receipts) {
    record(receipt, "a receipt", ["code", "weight", "answers"]);
    need(RECEIPT_CODE.test(text(receipt.code)), "a receipt's code is malformed");
    need(rational(receipt.weight).top > 0n, "a receipt has no weight");
    list(receipt.answers, elections.length);
  }
  distinct(receipts.map(({ code }) => code));
  elections.forEach((election, number) => needSameBallots(receipts, number, election));
}

/** A checked receipt as the verdict gives it, with every number as text. */
export function shownReceipt({ code, weight, answers }) {
  const shown = ({ scores, ...marks }) => {
    if (scores === undefined) return marks;
    return { scores: Object.fromEntries(scoredValues(scores).map(([id, own]) => [id, `${own}`])) };
  };
  return { code, weight: `${rational(weight)}`, answers: answers.map(shown) };
}
