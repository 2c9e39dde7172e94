// Adding up the receipts, which must give just the ballots that were counted.

import { Fraction, ZERO } from "./numbers.js";
import { advance, beginStage } from "./progress.js";
import {
  distinct, integer, isObject, list, need, positionsOf, rational, record, text,
} from "./reading.js";

// All codes have one form, so that no code can pass for another.
const RECEIPT_CODE = /^[A-Z2-7]{4}(-[A-Z2-7]{4}){3}$/;

/** For each kind of ballot, the key of an answer, and a function that gives its [id, value] pairs. */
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

/** The counted ballots as [key, weight] pairs, and a function that gives an answer's key. */
function ballotsOf({ election, votes }) {
  if (votes) {
    const counted = Object.entries(votes).map(([choice, weight]) => [choice, rational(weight)]);
    return [counted, (answer) => text(record(answer, "a receipt's answer", ["choice"]).choice)];
  }
  need(ANSWERS.has(election.kind), "only ballots have receipts");
  const [key, read] = ANSWERS.get(election.kind);
  const counted = election.ballots.map((ballot, row) => [
    ballotKey(ballot, election.scores[row], election.denominator),
    new Fraction(election.weights[row], election.weightDenominator),
  ]);
  const ballotOf = (answer) => {
    const marks = read(record(answer, "a receipt's answer", [key])[key], election.ids.length);
    const positions = positionsOf(marks.map(([id]) => id), election);
    return ballotKey(positions, marks.map(([, value]) => value), 1n);
  };
  return [counted, ballotOf];
}

function needSameBallots(receipts, number, box) {
  // For each distinct ballot, its weight in the count less its weight in the receipts.
  const balance = new Map();
  const book = (ballot, weight) => balance.set(ballot, (balance.get(ballot) ?? ZERO).plus(weight));
  const [counted, ballotOf] = ballotsOf(box);
  for (const [ballot, weight] of counted) book(ballot, weight);
  receipts.forEach(({ answers, weight }, n) => {
    advance(n, receipts.length);
    const { top, bottom } = rational(weight);
    book(ballotOf(answers[number]), new Fraction(-top, bottom));
  });
  const addsUp = [...balance.values()].every((left) => left.top === 0n);
  need(addsUp, "the receipts do not add up to the ballots that were counted");
}

/** The answer as the verdict gives it. It is null if the question has no count to check it against. */
function shownAnswer(answer, box) {
  if (box === null) return null;
  if (answer.scores === undefined) return answer;
  return { scores: Object.fromEntries(scoredValues(answer.scores).map(([id, own]) => [id, `${own}`])) };
}

/**
 * The receipts as the verdict gives them, with every number as text. For each question, `counted` has
 * `{election}`, a motion's `{votes}`, or null if it has no count.
 */
export function checkReceipts(receipts, counted) {
  beginStage("adding up the receipts", 0.95, 1);
  for (const receipt of receipts) {
    record(receipt, "a receipt", ["code", "weight", "answers"]);
    need(RECEIPT_CODE.test(text(receipt.code)), "a receipt's code is malformed");
    need(rational(receipt.weight).top > 0n, "a receipt has no weight");
    list(receipt.answers, counted.length);
  }
  distinct(receipts.map(({ code }) => code));
  counted.forEach((box, number) => box === null || needSameBallots(receipts, number, box));
  return receipts.map(({ code, weight, answers }) => ({
    code,
    weight: `${rational(weight)}`,
    answers: answers.map((answer, number) => shownAnswer(answer, counted[number])),
  }));
}
