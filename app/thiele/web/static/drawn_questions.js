// Each kind of question in a verifier's verdict, as the check draws it.
import { RULE_TITLES } from "/rule_titles.js";
import { asNumber, factList, inEnglish, inFigures, isolated, joined, tag } from "./elements.js";
import { _, gettext, inDigits, ngettext } from "./language.js";

// The most winners that are named in one line. A larger number is only counted, and the table names them.
const MOST_IN_A_LINE = 8;
// The most entries in a list or table. More are slow to draw, and nobody reads them. The table always has
// every winner.
const MOST_LISTED = 500;

// What is said of candidates, of projects and of sites.
const OF_CANDIDATES = {
  heading: _("Candidate"),
  won: _("Elected"),
  lost: _("Not elected"),
  winners: (names) => _("Elected: %(names)s.", { names }),
  howMany: (number) => ngettext("%(num)s candidate is elected.", "%(num)s candidates are elected.", number),
  others: (number) => ngettext("%(num)s other candidate is not elected.", "%(num)s other candidates are not elected.", number),
};
const OF_PROJECTS = {
  heading: _("Project"),
  won: _("Funded"),
  lost: _("Not funded"),
  winners: (names) => _("Funded: %(names)s.", { names }),
  howMany: (number) => ngettext("%(num)s project is funded.", "%(num)s projects are funded.", number),
  others: (number) => ngettext("%(num)s other project is not funded.", "%(num)s other projects are not funded.", number),
};
const OF_SITES = {
  heading: _("Site"),
  won: _("Chosen"),
  lost: _("Not chosen"),
  winners: (names) => _("Chosen: %(names)s.", { names }),
  howMany: (number) => ngettext("%(num)s site is chosen.", "%(num)s sites are chosen.", number),
  others: (number) => ngettext("%(num)s other site is not chosen.", "%(num)s other sites are not chosen.", number),
};
const VOTES_ARE = { approvals: _("Approvals"), points: _("Points"), scores: _("Scores"), "first preferences": _("First preferences") };
const CHOICES = { yes: _("Yes"), no: _("No"), abstain: _("Abstain") };
const OUTCOMES = { carried: _("Carried"), rejected: _("Rejected"), "no-quorum": _("No quorum") };

const rowHeading = (content) => Object.assign(tag("th", "", content), { scope: "row" });

// A question that elects. If the file is only a certificate, the facts have no names and no totals.
class Election {
  constructor(facts) {
    Object.assign(this, { facts, candidates: facts.candidates ?? facts.members.map((id) => ({ id, name: id, elected: true })) });
    const uses = new Map();
    for (const { name } of this.candidates) uses.set(name, (uses.get(name) ?? 0) + 1);
    this.names = new Map(this.candidates.map(({ id, name }) => [id, uses.get(name) > 1 ? `${name} (${id})` : name]));
    // The fingerprint covers only the announced name, so a corrected name is always shown together with it.
    for (const { id, announced_as: announced } of this.candidates.filter((each) => typeof each.announced_as === "string")) {
      this.names.set(id, _("%(name)s (announced as %(announced)s)", { name: this.names.get(id), announced }));
    }
    this.isOfSites = facts.kind === "cost";
    this.hasBudget = facts.budget !== null;
    this.words = this.isOfSites ? OF_SITES : this.hasBudget ? OF_PROJECTS : OF_CANDIDATES;
  }

  named(ids, most = MOST_LISTED) {
    const names = joined(ids.slice(0, most).map((id) => isolated(this.names.get(id) ?? id)), " · ");
    return ids.length > most ? _("%(names)s and %(number)s more", { names, number: inDigits(ids.length - most) }) : names;
  }

  money(exact) {
    return isolated(`${inFigures(exact)} ${this.isOfSites ? "" : (this.facts.unit ?? "")}`.trim());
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
    const { count, include, exclude, quotas, capacities } = this.facts;
    if (count) return _("a recount of these votes gives this result");
    const hasConditions = capacities || [include, exclude, quotas].some((each) => each.length > 0);
    const claim = this.optimum();
    return hasConditions ? _("%(claim)s under these conditions", { claim }) : claim;
  }

  optimum() {
    const { members, size, unsupported, fewest } = this.facts;
    if (fewest) return ngettext("it takes at least %(num)s site to cover everyone", "it takes at least %(num)s sites to cover everyone", members.length);
    if (this.isOfSites && this.hasBudget) return _("no other choice of sites within the budget serves these clients better");
    if (this.hasBudget && unsupported.length) return _("no other choice of supported projects within the budget serves these voters better");
    if (this.hasBudget) return _("no other choice of projects within the budget serves these voters better");
    if (size.min < size.max) return this.isOfSites ? _("no other choice of sites serves these clients better") : _("no other choice of candidates represents these voters better");
    if (this.isOfSites) return size.max === 1 ? _("no other site serves these clients better") : _("no other choice of as many sites serves these clients better");
    return size.max === 1 ? _("no other candidate represents these voters better") : _("no other choice of as many candidates represents these voters better");
  }

  outcome() {
    const { members } = this.facts;
    const fitsALine = members.length > 0 && members.length <= MOST_IN_A_LINE;
    return fitsALine ? this.words.winners(this.named(members)) : this.words.howMany(members.length);
  }

  toFill() {
    const { size, fewest } = this.facts;
    if (fewest) return [_("Sites"), _("As few as cover everyone")];
    if (this.hasBudget && size.min === 0 && size.max >= this.candidates.length) return null;
    const range = size.min < size.max ? _("From %(least)s to %(most)s", { least: inDigits(size.min), most: inDigits(size.max) }) : inDigits(size.max);
    return [this.isOfSites ? _("Sites") : this.hasBudget ? _("Projects") : _("Seats"), range];
  }

  quota({ min, max, candidates, min_spend: least, max_spend: most }) {
    const members = _("From %(least)s to %(most)s of: %(names)s.", { least: inDigits(min), most: inDigits(max), names: this.named(candidates) });
    const atLeast = least === undefined ? "" : [" ", _("They cost at least %(amount)s.", { amount: this.money(least) })];
    const atMost = most === undefined ? "" : [" ", _("They cost at most %(amount)s.", { amount: this.money(most) })];
    return [_("Condition"), members, atLeast, atMost];
  }

  terms() {
    const { rule, kind, ballots, budget, spent_exact, include, exclude, quotas, radius, capacities, opening_costs, tie_order, comes_earlier } = this.facts;
    const title = RULE_TITLES[rule.split(/[:,]/)[0]]?.[kind];
    return factList([
      this.toFill(),
      this.hasBudget && [_("Budget"), _("%(budget)s, of which %(spent)s is spent", { budget: this.money(budget), spent: this.money(spent_exact) })],
      [_("Rule"), title && radius === null ? `${gettext(title)}: ` : "", tag("code", "", rule)],
      ballots && [this.isOfSites ? _("Demand") : _("Votes counted"), inFigures(ballots)],
      radius !== null && [_("Covered within"), inFigures(radius)],
      capacities && [_("Capacities"), _("No site serves more than its capacity.")],
      opening_costs && [_("Opening costs"), _("The sites' own costs count too.")],
      include.length > 0 && [_("In, whatever the votes"), this.named(include)],
      exclude.length > 0 && [_("Out, whatever the votes"), this.named(exclude)],
      ...quotas.map((quota) => this.quota(quota)),
      tie_order && [_("Tie order"), this.named(tie_order, 2 * MOST_IN_A_LINE)],
      comes_earlier && [_("Equally good, and earlier"), this.named(comes_earlier)],
    ]);
  }

  table() {
    const votesAre = VOTES_ARE[this.facts.votes_are];
    const hasCosts = this.facts.spent_exact !== null && Boolean(this.facts.candidates);
    const byVotes = [...this.candidates].sort((a, b) => b.elected - a.elected || asNumber(b.votes ?? "0") - asNumber(a.votes ?? "0"));
    const shown = byVotes.slice(0, Math.max(this.facts.members.length, this.isOfSites ? 0 : MOST_LISTED));
    const head = tag(
      "tr",
      "",
      tag("th", "", this.facts.candidates ? this.words.heading : _("Id")),
      votesAre && tag("th", "number", votesAre),
      hasCosts ? tag("th", "number", _("Cost")) : "",
      tag("th", "", _("Outcome")),
    );
    const rows = shown.map(({ id, votes, cost, elected }) =>
      tag(
        "tr",
        elected ? "elected" : "",
        rowHeading(isolated(this.names.get(id))),
        votesAre && tag("td", "number", inFigures(votes)),
        hasCosts ? tag("td", "number", this.money(cost)) : "",
        tag("td", "", elected ? this.words.won : this.words.lost),
      ),
    );
    const others = byVotes.length - shown.length;
    return [tag("table", "drawn", tag("thead", "", head), tag("tbody", "", rows)), others ? tag("p", "quiet", this.words.others(others)) : ""];
  }

  result() {
    const { proves, election_sha256, question_sha256 } = this.facts;
    const exact = factList([
      [_("It proves that"), inEnglish(`${proves}.`)],
      [_("Ballots' SHA-256"), tag("code", "", election_sha256)],
      [_("Question's SHA-256"), tag("code", "", question_sha256)],
    ]);
    return [this.table(), this.terms(), tag("details", "", tag("summary", "", _("The exact figures and hashes")), exact)];
  }

  // A record stores a ranking of everyone without its last choice, since the two rankings count the same.
  ranks(ranking) {
    const ranks = joined(ranking.map((rank) => joined(rank.map((id) => this.named([id])), " = ")), " › ");
    if (ranking.flat().length < this.candidates.length - 1) return ranking.length ? ranks : _("A blank ballot");
    return [ranks, " ", tag("span", "quiet", _("If you ranked everyone, your last choice is left out here, which counts the same."))];
  }

  marks({ approves, ranking, scores }) {
    if (ranking) return this.ranks(ranking);
    const scored = Object.entries(scores ?? {}).map(([id, score]) => [this.named([id]), ` ${score}`]);
    if (scored.length) return joined(scored, " · ");
    return approves?.length ? this.named(approves, Infinity) : _("A blank ballot");
  }
}

class Motion {
  constructor(facts) {
    Object.assign(this, { facts, doubts: facts.doubts });
  }

  claim() {
    return _("a recount of these votes gives this result");
  }

  outcome() {
    const { outcome, votes } = this.facts;
    return _("%(outcome)s, with %(yes)s for and %(no)s against.", { outcome: OUTCOMES[outcome], yes: inFigures(votes.yes), no: inFigures(votes.no) });
  }

  result() {
    const { votes, threshold, outcome } = this.facts;
    const needs = threshold === null ? _("More yes than no") : _("More yes than no, and at least %(share)s of the two together", { share: threshold });
    return factList([...Object.entries(CHOICES).map(([choice, title]) => [title, inFigures(votes[choice])]), [_("It needed"), needs], [_("Outcome"), OUTCOMES[outcome]]]);
  }

  marks({ choice }) {
    return CHOICES[choice];
  }
}

class Uncounted {
  constructor(facts) {
    Object.assign(this, { facts, doubts: facts.doubts });
  }

  outcome() {
    return _("This question was not counted.");
  }

  result() {
    return tag("p", "", this.outcome());
  }

  marks() {
    return this.outcome();
  }
}

export function drawnQuestion(facts) {
  if (facts.kind === null) return new Uncounted(facts);
  return facts.kind === "motion" ? new Motion(facts) : new Election(facts);
}
