// Whether a page's list of receipts adds up to the ballots of a certificate, in exact fractions.

// A name stands for itself, unless the election gives that candidate another id.
export const idOf = (name) => name.dataset.id ?? name.textContent;

// As pairs of position and value, in the form of docs/certificate.md.
function marksOf(cell, kind, positions) {
  const marks = [];
  let rankedLower = positions.size;
  for (const rank of cell.querySelectorAll("span")) {
    const names = rank.querySelectorAll("bdi");
    rankedLower -= names.length;
    for (const name of names) {
      let value = kind === "ranking" ? rankedLower : 1;
      if (kind === "utility") value = name.nextElementSibling.textContent;
      if (BigInt(value)) marks.push([positions.get(idOf(name)), BigInt(value)]);
    }
  }
  return marks.sort(([one], [other]) => one - other);
}

function gcd(one, other) {
  while (other) [one, other] = [other, one % other];
  return one;
}

// `election` is from a certificate that has been verified.
export function addsUp(table, election) {
  const positions = new Map(election.candidates.map((id, at) => [id, at]));
  // For each distinct ballot, its weight in the certificate less its weight in the list.
  const balance = new Map();
  function add(marks, numerator, denominator) {
    const key = marks.join(" ");
    const [sum, over] = balance.get(key) ?? [0n, 1n];
    const common = (over / gcd(over, denominator)) * denominator;
    balance.set(key, [sum * (common / over) + numerator * (common / denominator), common]);
  }
  election.ballots.forEach((ballot, row) => {
    const marks = ballot.map((position, at) => [Number(position), BigInt(election.values?.[row][at] ?? 1)]);
    add(marks, BigInt(election.weights[row]), BigInt(election.weight_denominator));
  });
  const codes = new Set();
  for (const { cells } of table.tBodies[0].rows) {
    const [numerator, denominator = 1n] = (cells[2]?.textContent ?? "1").split("/").map(BigInt);
    if (numerator <= 0n || denominator <= 0n || codes.has(cells[0].textContent)) return false;
    codes.add(cells[0].textContent);
    add(marksOf(cells[1], election.kind, positions), -numerator, denominator);
  }
  return BigInt(election.denominator) === 1n && [...balance.values()].every(([sum]) => sum === 0n);
}
