// Reading the election: its candidates, its rows' weights, and a table of costs.
//
// Beside those, an election has:
//   denominator    D, once the values are in lowest terms
//   ballots        whom each row lists, and their `scores`; both null for the kind `cost`
//   content        what is hashed: {ballots, values, weights, lastItem}

import { mergedRows } from "./hashes.js";
import { commonDivisor, compact, larger, range, sum } from "./numbers.js";
import { readPoints } from "./points.js";
import { advance } from "./progress.js";
import {
  compactInteger, compactIntegers, distinct, has, integers, list, need, positive, record, text,
} from "./reading.js";
import { FullTable, ListedTable, MapTable, highestIn, wholeRow } from "./tables.js";

// The format fixes this number. Above this many costs, an election is hashed as it is stated.
const LARGEST_MATRIX = 50000000;

const SHARED_KEYS = ["kind", "candidates", "denominator", "weights", "weight_denominator"];

export function readElection(given, format) {
  record(given, "the election", SHARED_KEYS, ["ballots", "values", "missing", "points"]);
  const ids = distinct(list(given.candidates).map(text));
  const weights = integers(given.weights);
  need(ids.length > 0 && weights.length > 0, "an election needs a candidate and a row");
  need(weights.every((weight) => weight >= 0n), "a voter's weight is negative");
  const election = {
    kind: given.kind,
    ids,
    positions: new Map(ids.map((id, position) => [id, position])),
    weights,
    weightDenominator: positive(given.weight_denominator),
    denominator: positive(given.denominator),
    ballots: null,
    scores: null,
    needsFormat2: false,
  };
  const [keys, read] = layoutOf(given);
  record(given, "the election", [...SHARED_KEYS, ...keys]);
  const { content, ...rest } = read(given, election, format);
  const blank = { ballots: null, values: null, weights, lastItem: null };
  return { ...election, ...rest, content: { ...blank, ...content } };
}

function layoutOf(given) {
  const { kind } = given;
  if (kind === "approval") return [["ballots"], readApprovals];
  if (kind === "ranking" || kind === "utility") return [["ballots", "values"], readScores];
  need(kind === "cost", "the kind of election is unknown");
  if (has(given, "points")) return [["points"], readMap];
  if (has(given, "ballots")) return [["ballots", "values", "missing"], readListedCosts];
  return [["values"], readMatrix];
}

function readBallots(given, { ids, weights }) {
  return list(given.ballots, weights.length).map((stated) => {
    const ballot = compactIntegers(stated);
    const ascends = ballot.every((each, n) => each > (n === 0 ? -1 : ballot[n - 1]));
    need(ascends, "a ballot's positions must ascend from 0");
    need(ballot.every((each) => each < ids.length), "a ballot names an unknown candidate");
    return ballot;
  });
}

function readValues(given, ballots) {
  const rows = list(given.values, ballots.length);
  return rows.map((values, row) => compactIntegers(values, ballots[row].length));
}

function inLowestTerms(rows, denominator) {
  const divisor = rows.reduce((common, row) => commonDivisor(common, row), denominator);
  if (divisor === 1n) return { values: rows, denominator };
  const values = rows.map((row) => row.map((value) => compact(BigInt(value) / divisor)));
  return { values, denominator: denominator / divisor };
}

function needNoneNegative(costs) {
  need(costs.every((row) => row.every((cost) => cost >= 0)), "a cost is negative");
}

/** The fields of an election in which each row approves its ballot. `width` is the number of candidates. */
export function approvalsOf(ballots, width) {
  // Rows of one length share their lists of scores and of costs.
  const filled = (value) => {
    const byLength = [];
    return ballots.map(({ length }) => (byLength[length] ??= new Array(length).fill(value)));
  };
  const table = new ListedTable(width, ballots, filled(0), 1);
  return { kind: "approval", denominator: 1n, ballots, scores: filled(1), table };
}

function readApprovals(given, election) {
  need(election.denominator === 1n, "the denominator of approvals must be 1");
  const ballots = readBallots(given, election);
  return { ...approvalsOf(ballots, election.ids.length), content: { ballots } };
}

function readScores(given, election) {
  const width = election.ids.length;
  const ballots = readBallots(given, election);
  const { values, denominator } = inLowestTerms(readValues(given, ballots), election.denominator);
  let best = width - 1;
  if (election.kind === "ranking") {
    need(election.denominator === 1n, "the denominator of rankings must be 1");
  } else {
    const leavesOut = ballots.some((ballot) => ballot.length < width);
    best = highestIn(values, leavesOut ? 0 : values[0][0]);
  }
  const costs = values.map((row) => row.map((value) => compact(BigInt(best) - BigInt(value))));
  needNoneNegative(costs);
  const table = new ListedTable(width, ballots, costs, best);
  return { denominator, ballots, scores: values, table, content: { ballots, values } };
}

function matrixOf(rows, statedDenominator) {
  needNoneNegative(rows);
  const { values, denominator } = inLowestTerms(rows, statedDenominator);
  return { denominator, table: new FullTable(values), content: { values } };
}

function readMatrix(given, { ids, weights, denominator }) {
  const rows = list(given.values, weights.length).map((row) => compactIntegers(row, ids.length));
  return matrixOf(rows, denominator);
}

function isLarge(ballots, values, { ids, weights }) {
  if (weights.length * ids.length <= LARGEST_MATRIX) return false;
  return mergedRows({ ballots, values, weights }).weights.length * ids.length > LARGEST_MATRIX;
}

/** The result of derive(row) for each row. Rows with equal keys share one result, to bound the memory. */
function deriveOnce(keys, derive) {
  const known = new Map();
  return keys.map((key, row) => {
    advance(row, keys.length);
    if (!known.has(key)) known.set(key, derive(row));
    return known.get(key);
  });
}

function readListedCosts(given, election) {
  const width = election.ids.length;
  const ballots = readBallots(given, election);
  const stated = [...readValues(given, ballots), [compactInteger(given.missing)]];
  needNoneNegative(stated);
  const { values, denominator } = inLowestTerms(stated, election.denominator);
  const [missing] = values.pop();
  need(ballots.some((ballot) => ballot.length < width), "no row leaves a candidate out");
  need(highestIn(values, 0) <= missing, "a listed cost is above the missing one");
  const table = new ListedTable(width, ballots, values, missing);
  let content = { ballots, values, lastItem: missing };
  if (!isLarge(ballots, values, election)) {
    const keys = range(ballots.length).map((row) => `${ballots[row]};${values[row]}`);
    content = { values: deriveOnce(keys, (row) => wholeRow(table, row, width)) };
  }
  return { denominator, table, content, needsFormat2: true };
}

function readMap(given, election, format) {
  const points = readPoints(given.points, election.weights.length, election.ids.length);
  const { metric, decimals, rounding, denominator, voters, sites } = points.stated;
  need(election.denominator === points.scale, "the denominator does not fit the decimals");
  if (format > 1 && isLarge(null, voters, election)) {
    const content = { values: voters, lastItem: [metric, decimals, rounding, denominator, sites] };
    return { table: new MapTable(points), content, needsFormat2: true };
  }
  const derive = (row) => points.sites.map((site) => points.distance(points.voters[row], site));
  const matrix = matrixOf(deriveOnce(voters.map(String), derive), points.scale);
  return { ...matrix, needsFormat2: metric === "chord" || rounding === "up" };
}

export function hasNegativeScore({ scores }) {
  return scores !== null && scores.some((row) => row.some((score) => score < 0));
}

/**
 * N * R of the specification: the most that one seat can cost all rows together, as an integer. The
 * weights are taken as the hash takes them, so splitting or reordering rows changes nothing.
 */
export function spanOf({ content, weightDenominator, table }) {
  const { weights } = mergedRows(content);
  const voters = sum(weights) / commonDivisor(weightDenominator, weights);
  // Only a negative score makes a candidate dearer than an empty seat.
  const highest = highestIn(table instanceof ListedTable ? table.costs : [], table.emptySeat());
  return voters * BigInt(larger(highest, 1));
}

export function longestBallot({ ballots }) {
  return ballots.reduce((longest, ballot) => larger(longest, ballot.length), 0);
}
