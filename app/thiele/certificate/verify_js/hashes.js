// The election's hash, from its `content`: the rows in the form in which they are hashed.

import { commonDivisor, compareLists, range } from "./numbers.js";
import { advance } from "./progress.js";
import { Sha256 } from "./sha256.js";

// The characters that are hashed at once: enough to call the encoder seldom, and few enough to stay in
// cache.
const PIECE_LENGTH = 1 << 16;

/** JSON with no spaces and every integer bare. JSON.stringify escapes text as RFC 8785 does. */
export function canonical(value) {
  if (typeof value === "string") return JSON.stringify(value);
  return Array.isArray(value) ? `[${value.map(canonical).join(",")}]` : `${value}`;
}

/** Sorts the rows and merges equal ones. Either of `ballots` and `values` may be null. */
export function mergedRows({ ballots, values, weights }) {
  const compare = (a, b) => {
    if (ballots !== null) {
      const order = ballots[a].length - ballots[b].length || compareLists(ballots[a], ballots[b]);
      if (order !== 0) return order;
    }
    return values === null || values[a] === values[b] ? 0 : compareLists(values[a], values[b]);
  };
  const kept = [];
  const totals = [];
  for (const row of range(weights.length).sort(compare)) {
    if (kept.length > 0 && compare(kept[kept.length - 1], row) === 0) {
      totals[totals.length - 1] += weights[row];
    } else {
      kept.push(row);
      totals.push(weights[row]);
    }
  }
  const pick = (rows) => (rows === null ? null : kept.map((row) => rows[row]));
  return { ballots: pick(ballots), values: pick(values), weights: totals };
}

/** The election's hash. `rows` are the rows of its `content`, either as they stand or merged. */
export function contentSha256(election, rows) {
  const { kind, ids, denominator, weightDenominator, content } = election;
  const divisor = commonDivisor(weightDenominator, rows.weights);
  const hash = new Sha256();
  let piece = canonical([kind, ids, denominator, weightDenominator / divisor]).slice(0, -1);
  for (const table of [rows.ballots ?? [], rows.values ?? []]) {
    piece += ",[";
    table.forEach((row, n) => {
      piece += `${n === 0 ? "" : ","}[${row.join(",")}]`;
      if (piece.length < PIECE_LENGTH) return;
      hash.add(piece);
      piece = "";
      advance(n, table.length);
    });
    piece += "]";
  }
  const ending = [rows.weights.map((weight) => weight / divisor)];
  if (content.lastItem !== null) ending.push(content.lastItem);
  hash.add(`${piece},${canonical(ending).slice(1)}`);
  return hash.finish();
}
