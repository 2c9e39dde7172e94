// Each row's money, or load, for each unit of its weight. Rows that have made the same payments share an
// account, so that their long numbers are computed only once.

import { gcd } from "./numbers.js";

export class Accounts {
  /** Every row starts with top / bottom. All balances are over the one `denominator`. */
  constructor(tally, top, bottom) {
    this.tally = tally;
    this.denominator = bottom;
    this.balances = [top];
    this.accountOf = new Int32Array(tally.election.weights.length);
  }

  /** The candidate's supporters, in groups of rows that have the same account and the same score. */
  groupsOf(candidate) {
    const { rows, scores } = this.tally.supporters[candidate];
    const { weights } = this.tally.election;
    const byScore = new Map();
    const groups = [];
    rows.forEach((row, n) => {
      if (!byScore.has(scores[n])) byScore.set(scores[n], new Map());
      const byAccount = byScore.get(scores[n]);
      const account = this.accountOf[row];
      let group = byAccount.get(account);
      if (group === undefined) {
        group = { balance: this.balances[account], score: BigInt(scores[n]), weight: 0n, rows: [] };
        byAccount.set(account, group);
        groups.push(group);
      }
      group.weight += weights[row];
      group.rows.push(row);
    });
    return groups;
  }

  /** Enlarges the denominator until it can hold top / bottom exactly, and gives that amount's numerator. */
  makeRoomFor({ top, bottom }) {
    const factor = bottom / gcd(top * this.denominator, bottom);
    if (factor > 1n) {
      this.denominator *= factor;
      this.balances = this.balances.map((balance) => balance * factor);
    }
    return (top * this.denominator) / bottom;
  }

  open(balance) {
    return this.balances.push(balance) - 1;
  }

  move(rows, account) {
    for (const row of rows) this.accountOf[row] = account;
  }
}
