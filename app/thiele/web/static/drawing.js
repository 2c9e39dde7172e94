// Draws a result from a verifier's verdict, and from nothing else. Users' text only ever becomes text.
import { RULE_TITLES } from "/rule_titles.js";

// So many names still make one line. More are left to the table.
const MOST_IN_A_LINE = 8;
// A longer list or table is slow to draw, and nobody reads it. Every winner is always listed.
const MOST_LISTED = 500;

const DOUBTS = {
  "tie-order-broken": "this result breaks the tie order, since an equally good one comes earlier",
  corrected: "it was counted by an earlier definition of the rule, which had a fault, and the corrected rule elects others",
  "not-optimal": "the search was cut short, and a better result may exist",
  method: "it was found by rounding, which could also have given another result",
  "tie-break": "an equally good result may come earlier in the tie order",
  endowments: "the last step of the count holds, and the earlier steps are not yet recounted",
};

export function tag(name, className, ...content) {
  const made = Object.assign(document.createElement(name), { className });
  // One by one, since a call takes only so many arguments.
  for (const each of content.flat(Infinity)) made.append(each ?? "");
  return made;
}

const asNumber = (exact) => exact.split("/").map(Number).reduce((top, bottom) => top / bottom);

function inFigures(exact) {
  const value = asNumber(exact);
  if (!Number.isFinite(value)) return exact;
  return value.toLocaleString("en", Math.abs(value) < 1 ? { maximumSignificantDigits: 3 } : { maximumFractionDigits: 2 });
}

const counted = (number, noun) => `${number.toLocaleString("en")} ${noun}${number === 1 ? "" : "s"}`;
const joined = (items, separator) => items.map((item, at) => [at ? separator : "", item]);
const factList = (facts) => tag("dl", "facts", facts.filter(Boolean).map(([title, ...content]) => [tag("dt", "", title), tag("dd", "", content)]));

// One question of a verdict. A certificate alone has no names, and no totals.
class Question {
  constructor(facts) {
    Object.assign(this, { facts, candidates: facts.candidates ?? facts.members.map((id) => ({ id, name: id, elected: true })) });
    const uses = new Map();
    for (const { name } of this.candidates) uses.set(name, (uses.get(name) ?? 0) + 1);
    this.names = new Map(this.candidates.map(({ id, name }) => [id, uses.get(name) > 1 ? `${name} (${id})` : name]));
    this.isOfSites = facts.kind === "cost";
    this.hasBudget = facts.budget !== null;
    this.noun = this.isOfSites ? "site" : this.hasBudget ? "project" : "candidate";
    this.won = this.isOfSites ? "Chosen" : this.hasBudget ? "Funded" : "Elected";
  }

  named(ids, most = MOST_LISTED) {
    const more = ids.length > most ? ` and ${(ids.length - most).toLocaleString("en")} more` : "";
    return [joined(ids.slice(0, most).map((id) => tag("bdi", "", this.names.get(id) ?? id)), " · "), more];
  }

  money(exact) {
    return tag("bdi", "", `${inFigures(exact)} ${this.isOfSites ? "" : (this.facts.unit ?? "")}`.trim());
  }

  get doubts() {
    const { doubts, optimal, count, comes_earlier, tie_seed, first_among_equals } = this.facts;
    if (doubts) return doubts;
    const raised = {
      "tie-order-broken": comes_earlier !== null,
      corrected: count?.corrected?.same_members === false,
      "not-optimal": optimal === false,
      "tie-break": optimal && tie_seed !== null && !first_among_equals && comes_earlier === null,
      endowments: count?.every_step === false,
    };
    return Object.keys(raised).filter((code) => raised[code]);
  }

  // What a full proof shows, as the end of a sentence.
  claim() {
    const { members, size, ballots, count, include, exclude, quotas, capacities, unsupported, fewest } = this.facts;
    const votes = ballots && !ballots.includes("/") && ballots !== "1" ? `these ${inFigures(ballots)} votes` : "these votes";
    if (count) return `a recount of ${votes} gives this result`;
    const hasConditions = capacities || [include, exclude, quotas].some((each) => each.length > 0);
    const limits = `${this.hasBudget ? " within the budget" : ""}${hasConditions ? " under these conditions" : ""}`;
    if (fewest) return `no fewer than ${counted(members.length, "site")} can cover everyone${limits}`;
    const isPlural = size.min === size.max && members.length > 1;
    const others = isPlural ? counted(members.length, this.noun) : size.max === 1 ? this.noun : `choice of ${unsupported.length ? "supported " : ""}${this.noun}s`;
    const verb = `${this.isOfSites || this.hasBudget ? "serve" : "represent"}${isPlural ? "" : "s"}`;
    return `no other ${others} ${verb} ${this.isOfSites ? "these clients" : votes} better${limits}`;
  }

  winners() {
    const { members } = this.facts;
    if (members.length > MOST_IN_A_LINE) return `${this.won}: ${counted(members.length, this.noun)}.`;
    return [`${this.won}: `, members.length ? this.named(members) : "none", "."];
  }

  toFill() {
    const { size, fewest, budget, spent_exact } = this.facts;
    if (fewest) return "As few sites as cover everyone";
    const seats = `${size.min < size.max ? `${size.min} to ` : ""}${counted(size.max, this.isOfSites ? "site" : "seat")}`;
    return budget === null ? seats : [size.min > 0 ? `${seats}, and a` : "A", " budget of ", this.money(budget), ", of which ", this.money(spent_exact), " is spent"];
  }

  terms() {
    const { rule, kind, ballots, include, exclude, quotas, radius, capacities, opening_costs, tie_order, comes_earlier } = this.facts;
    const title = RULE_TITLES[rule.split(/[:,]/)[0]]?.[kind];
    const spending = (quota, key, words) => (key in quota ? [`, costing ${words} `, this.money(quota[key])] : "");
    return factList([
      ["To fill", this.toFill()],
      ["Rule", title && radius === null ? `${title}: ` : "", tag("code", "", rule)],
      ballots && [this.isOfSites ? "Demand" : "Votes counted", inFigures(ballots)],
      radius !== null && ["Covered within", inFigures(radius)],
      capacities && ["Capacities", "No site serves more than its capacity."],
      opening_costs && ["Opening costs", "The sites' own costs count too."],
      include.length > 0 && ["In, whatever the votes", this.named(include)],
      exclude.length > 0 && ["Out, whatever the votes", this.named(exclude)],
      ...quotas.map((quota) => ["Quota", `From ${quota.min} to ${quota.max} of: `, this.named(quota.candidates), spending(quota, "min_spend", "at least"), spending(quota, "max_spend", "at most")]),
      tie_order && ["Tie order", this.named(tie_order, 2 * MOST_IN_A_LINE)],
      comes_earlier && ["Equally good, and earlier", this.named(comes_earlier)],
    ]);
  }

  table() {
    const { votes_are: votesAre } = this.facts;
    const hasCosts = this.facts.spent_exact !== null && Boolean(this.facts.candidates);
    const byVotes = [...this.candidates].sort((a, b) => b.elected - a.elected || asNumber(b.votes ?? "0") - asNumber(a.votes ?? "0"));
    const shown = byVotes.slice(0, Math.max(this.facts.members.length, this.isOfSites ? 0 : MOST_LISTED));
    const heading = (text, className = "") => tag("th", className, text[0].toUpperCase() + text.slice(1));
    const head = tag("tr", "", heading(this.facts.candidates ? this.noun : "id"), votesAre && heading(votesAre, "number"), hasCosts ? heading("cost", "number") : "", heading("outcome"));
    const rows = shown.map(({ id, votes, cost, elected }) =>
      tag(
        "tr",
        elected ? "elected" : "",
        Object.assign(tag("th", "", tag("bdi", "", this.names.get(id))), { scope: "row" }),
        votesAre && tag("td", "number", inFigures(votes)),
        hasCosts ? tag("td", "number", this.money(cost)) : "",
        tag("td", "", elected ? this.won : `Not ${this.won.toLowerCase()}`),
      ),
    );
    const others = byVotes.length - shown.length;
    return [tag("table", "drawn", tag("thead", "", head), tag("tbody", "", rows)), others ? tag("p", "quiet", `${counted(others, `other ${this.noun}`)}: not ${this.won.toLowerCase()}.`) : ""];
  }

  marks({ approves, ranking, scores }) {
    if (ranking?.length) return joined(ranking.map((rank) => joined(rank.map((id) => this.named([id])), " = ")), " › ");
    const scored = Object.entries(scores ?? {}).map(([id, score]) => [this.named([id]), ` ${score}`]);
    if (scored.length) return joined(scored, " · ");
    return approves?.length ? this.named(approves, Infinity) : "A blank ballot";
  }
}

function receiptFinder(receipts, questions) {
  const letters = (code) => code.toUpperCase().replace(/[\s-]/g, "");
  const field = Object.assign(document.createElement("input"), { autocomplete: "off", spellcheck: false, required: true, size: 22 });
  const answer = tag("p", "");
  answer.id = "own-ballot";
  const form = tag("form", "no-print", tag("p", "row", tag("label", "", "Your receipt ", field), tag("button", "", "Find my ballot")), answer);
  form.addEventListener("submit", (event) => {
    event.preventDefault();
    const found = receipts.find(({ code }) => letters(code) === letters(field.value));
    if (!found) return answer.replaceChildren(`That code is not among the ${counted(receipts.length, "receipt")}. If you typed it right, your ballot was not counted here.`);
    const weight = found.weight === "1" ? "" : `, with the weight ${inFigures(found.weight)}`;
    answer.replaceChildren(tag("span", "", `Your ballot was counted${weight}: `, joined(questions.map((question, at) => question.marks(found.answers[at])), "; ")));
  });
  return form;
}

function origin(verdict) {
  if (!verdict.questions) return tag("p", "", "This file is a certificate alone. It has no names, and does not say what was announced to the voters.");
  const fingerprint = tag("code", "", verdict.announcement_sha256);
  if (!verdict.is_vote) return tag("p", "fingerprint", "This is not the announced count of a vote: its terms were chosen for this count. Its fingerprint is ", fingerprint);
  return tag("p", "fingerprint", "This is the announced count of your vote only if your ballot showed this fingerprint: ", fingerprint);
}

function technicalDetails({ facts }) {
  const list = factList([
    ["It proves that", `${facts.proves}.`],
    ["Ballots' SHA-256", tag("code", "", facts.election_sha256)],
    ["Question's SHA-256", tag("code", "", facts.question_sha256)],
  ]);
  return tag("details", "", tag("summary", "", "The exact figures and hashes"), list);
}

// With `isFolded`, the page shows the result already, so only the line stays in view.
export function drawVerdict(verdict, isFolded) {
  const questions = (verdict.questions ?? [verdict]).map((facts) => new Question(facts));
  const doubts = Object.keys(DOUBTS).filter((code) => questions.some((question) => question.doubts.includes(code)));
  const line = doubts.length
    ? `Only partly proved: ${doubts.map((code) => DOUBTS[code]).join("; ")}.`
    : `Checked on your device: ${questions.map((question) => question.claim()).join("; ")}.`;
  const result = [
    verdict.title && !isFolded ? tag("h2", "", tag("bdi", "", verdict.title)) : "",
    origin(verdict),
    questions.map((question) => [question.table(), question.terms(), technicalDetails(question)]),
    verdict.receipts && tag("p", "", `The ${counted(verdict.receipts.length, "receipt")} add up to just these votes.`),
    tag("p", "quiet", "This checks the count of the ballots in the file, and not how they were collected."),
  ];
  return tag(
    "div",
    `checked ${doubts.length ? "partly" : "passed"}`,
    tag("p", "headline", line),
    questions.map((question) => tag("p", "winners", question.winners())),
    verdict.receipts && receiptFinder(verdict.receipts, questions),
    isFolded ? tag("details", "no-print", tag("summary", "", "The result as your device found it"), result) : result,
  );
}

export function drawFailure(headline, reason) {
  return tag("div", "checked failed", tag("p", "headline", headline), tag("p", "", `${reason[0].toUpperCase()}${reason.slice(1)}.`));
}
