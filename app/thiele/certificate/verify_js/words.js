// The verdict in words: one line of ASCII, the same as verify.py prints. Users' text is quoted
// and escaped, so it cannot pass for the verdict.

const hex = (code, digits) => code.toString(16).padStart(digits, "0");
const SHORT_ESCAPES = new Map([["\\", "\\\\"], ["\t", "\\t"], ["\n", "\\n"], ["\r", "\\r"]]);

function escapeCharacter(character, quote) {
  const code = character.codePointAt(0);
  if (SHORT_ESCAPES.has(character)) return SHORT_ESCAPES.get(character);
  if (character === quote) return `\\${quote}`;
  if (0x20 <= code && code < 0x7f) return character;
  if (code <= 0xff) return `\\x${hex(code, 2)}`;
  return code <= 0xffff ? `\\u${hex(code, 4)}` : `\\U${hex(code, 8)}`;
}

/** As Python's ascii() writes a string. */
export function quoted(words) {
  const quote = words.includes("'") && !words.includes('"') ? '"' : "'";
  return quote + Array.from(words, (each) => escapeCharacter(each, quote)).join("") + quote;
}

/** As Python's json.dumps() writes a string, or a list of them. */
export function asciiJson(value) {
  if (Array.isArray(value)) return `[${value.map(asciiJson).join(", ")}]`;
  return JSON.stringify(value).replace(/[^ -~]/g, (unit) => `\\u${hex(unit.charCodeAt(0), 4)}`);
}

function rivalsInWords(facts) {
  const terms = ["include", "exclude", "quotas"].filter((term) => facts[term].length > 0);
  if (facts.budget !== null) terms.push("budget");
  if (facts.capacities) terms.push("capacities");
  const { min, max } = facts.size;
  const ofSize = min < max ? ` of ${min} to ${max} members` : "";
  const underTerms = terms.length > 0 ? ` under the stated ${terms.join(" and ")}` : "";
  const without = facts.unsupported.length > 0 ? " without the barred candidates" : "";
  return `no committee${ofSize}${underTerms}${without}`;
}

function optimumInWords(facts) {
  const opening = facts.opening_costs ? " with its opening costs" : "";
  const costs = `it costs ${facts.cost_exact}${opening}, and ${rivalsInWords(facts)} costs less`;
  const parts = [
    facts.optimal
      ? `the committee is optimal: ${costs}`
      : `the committee is not proved optimal: ${costs} than ${facts.lower_bound_exact}`,
  ];
  if (facts.unsupported.length > 0) {
    parts.push(`barred because nobody supports them: ${asciiJson(facts.unsupported)}`);
  }
  if (facts.fewest) {
    parts.push(`the cost is the number of members, who cover everyone within ${facts.radius}`);
  } else if (facts.radius !== null) {
    parts.push(`a voter approves the candidates within the radius ${facts.radius}`);
  } else if (facts.rule === "k-center") {
    parts.push("the cost is that of the worst-served voter");
  }
  if (facts.comes_earlier !== null) {
    const rival = asciiJson(facts.comes_earlier);
    parts.unshift(`the tie order is broken: ${rival} is equally good, and comes earlier`);
  } else if (facts.ties !== null && facts.first_among_equals) {
    parts.push("no equally good committee comes before it in the tie order");
  } else if (facts.ties !== null) {
    parts.push(
      `it comes before the ${facts.ties.length} equally good committees that are listed, ` +
        "and it is not proved that there are no others",
    );
  }
  return parts;
}

function countInWords({ count, budget, size, rule }) {
  const seats = budget === null ? ` for ${size.max} seats` : "";
  const { corrected, endowment } = count;
  const parts = [];
  if (count.every_step) {
    parts.push(`a recount under ${rule}${seats} elects these members`);
    const checked = "every endowment up to it and the next were recounted";
    if (endowment !== null) parts.push(`add1 ends at the endowment ${endowment}: ${checked}`);
  } else {
    parts.push(
      `it is not proved that ${rule} elects these members`,
      `they are its outcome at the endowment ${endowment}, where add1 could end, but ` +
        "it may end sooner with others: --every-step recounts the lower endowments",
    );
  }
  if (corrected?.same_members) {
    parts.push("the rule has been corrected since format 2, and still elects them");
  } else if (corrected) {
    parts[0] += " by the rule's earlier definition";
    parts.push(`today's rule counts otherwise, and elects ${asciiJson(corrected.order)}`);
  }
  for (const { tied, picked } of count.ties) {
    parts.push(`in a tie of ${tied}, the order of priority picked ${quoted(picked)}`);
  }
  return parts;
}

function quotaInWords(quota) {
  const bounds = ["min_spend", "max_spend"].filter((key) => key in quota);
  const spending = bounds.map((key) => `, ${key} ${quota[key]}`).join("");
  return `quota: from ${quota.min} to ${quota.max} of ${asciiJson(quota.candidates)}${spending}`;
}

export function inWords(facts) {
  const { budget, priority, include, exclude, lottery } = facts;
  const parts = facts.count === null ? optimumInWords(facts) : countInWords(facts);
  if (budget !== null) parts.push(`it spends ${facts.spent_exact} of the budget ${budget}`);
  if (priority.length > 0) parts.push(`ties go first to ${asciiJson(priority)}`);
  if (facts.tie_seed !== null) parts.push(`ties go by lot with the seed ${quoted(facts.tie_seed)}`);
  if (include.length > 0) parts.push(`included whatever the votes: ${asciiJson(include)}`);
  if (exclude.length > 0) parts.push(`excluded whatever the votes: ${asciiJson(exclude)}`);
  for (const quota of facts.quotas) parts.push(quotaInWords(quota));
  if (lottery !== null) {
    parts.push(
      `the seed ${quoted(lottery.seed)} draws it from marginals that cost ${lottery.lp_value}`,
      lottery.lp_optimal
        ? "the marginals are an LP optimum, to one part in 10^9"
        : "the marginals are not proved an LP optimum, and may have been chosen",
    );
  }
  return parts.join("; ");
}

const DOUBTS = new Map([
  ["not-counted", "a question has no count"],
  ["tie-order-broken", "an equally good committee comes earlier in the tie order"],
  ["corrected", "today's definition of the rule elects other members"],
  ["not-optimal", "a better committee may exist"],
  ["method", "the proof does not show that the announced method could give no other members"],
  ["tie-break", "an equally good committee may come earlier in the tie order"],
  ["endowments", "add1 may end sooner with other members, which --every-step checks"],
]);

/** A record's verdict as one line: its doubts, or that the announced terms give this result. */
export function recordInWords(questions, amendments) {
  const raised = new Set(questions.flatMap((question) => question.doubts));
  const amended = amendments > 0 ? ", with the amendments that are listed," : "";
  if (raised.size === 0) return `the announced terms${amended} give this result on the ballots in the record`;
  const texts = [...DOUBTS].filter(([code]) => raised.has(code)).map(([, words]) => words);
  return `the record does not prove the whole result: ${texts.join("; ")}`;
}
