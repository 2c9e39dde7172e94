// Checking a record, and drawing its result from nothing but what was checked.

import { announcementSha256, needAsAnnounced, readAnnouncement } from "./announcement.js";
import { checkCertificate } from "./check.js";
import { Fraction, sum } from "./numbers.js";
import { amount, has, isObject, list, need, record } from "./reading.js";
import { checkReceipts, shownReceipt } from "./receipts.js";
import { COUNTS } from "./recount.js";
import { preferencesOf } from "./stv.js";
import { Tally } from "./tally.js";
import { inWords, recordInWords } from "./words.js";

const VOTES_ARE = new Map([["approval", "approvals"], ["ranking", "points"], ["utility", "scores"]]);

/** What the rule counts as a candidate's votes, and how many each has. Costs give no votes. */
function votesOf(election, question) {
  if (election.kind === "cost") return { votesAre: null, votes: null };
  const over = (denominator, tops) => tops.map((top) => new Fraction(top, denominator));
  if (question.rule.points !== null) {
    const tally = new Tally(election, question);
    return { votesAre: "points", votes: over(tally.voteUnit, tally.votes) };
  }
  const { ballots, scores, weights, weightDenominator, denominator } = election;
  const sums = election.ids.map(() => 0n);
  const followsRanks = `${COUNTS.get(question.rule.name)?.kinds}` === "ranking";
  if (followsRanks) {
    const standing = new Set(election.positions.values());
    for (const candidate of question.exclude) standing.delete(candidate);
    weights.forEach((weight, row) => {
      const [favourite] = preferencesOf(election, row, standing);
      if (favourite !== undefined) sums[favourite] += weight;
    });
    return { votesAre: "first preferences", votes: over(weightDenominator, sums) };
  }
  ballots.forEach((ballot, row) => {
    ballot.forEach((candidate, at) => (sums[candidate] += weights[row] * BigInt(scores[row][at])));
  });
  return { votesAre: VOTES_ARE.get(election.kind), votes: over(weightDenominator * denominator, sums) };
}

/** Each way in which the announced terms may give another result, by its code. */
function doubtsAbout(announced, facts) {
  const isRefuted = facts.comes_earlier !== null;
  const isUnsettled = facts.optimal === true && !facts.first_among_equals && !isRefuted;
  const raised = {
    "tie-order-broken": isRefuted,
    corrected: facts.count?.corrected?.same_members === false,
    "not-optimal": facts.optimal === false,
    method: announced.terms.method !== "exact",
    "tie-break": isUnsettled && announced.tie_order !== null,
    endowments: facts.count?.every_step === false,
  };
  return Object.keys(raised).filter((code) => raised[code]);
}

/** The certificate's verdict, with the announced names and the totals of the ballots. */
function drawnResult(announced, { facts: certified, election, question }) {
  const facts = { ...certified, priority: announced.terms.priority };
  const { votesAre, votes } = votesOf(election, question);
  const members = new Set(facts.members);
  const { title, kind, unit, tie_order } = announced;
  return {
    proves: inWords(facts),
    ...facts,
    doubts: doubtsAbout(announced, facts),
    title,
    kind,
    unit,
    tie_order,
    ballots: `${new Fraction(sum(election.weights), election.weightDenominator)}`,
    votes_are: votesAre,
    candidates: announced.candidates.map((each, n) => ({
      id: each.id,
      name: each.name,
      cost: has(each, "cost") ? `${amount(each.cost)}` : null,
      votes: votes === null ? null : `${votes[n]}`,
      elected: members.has(each.id),
    })),
  };
}

function checkRecord(given, everyStep) {
  record(given, "the record", ["announcement", "amendments", "certificates", "receipts"]);
  const announcement = readAnnouncement(given.announcement);
  need(list(given.amendments).length === 0, "an amendment is unknown");
  const receipts = list(given.receipts);
  const certificates = list(given.certificates);
  need(certificates.length === announcement.questions.length, "each question needs one certificate");
  const elections = [];
  const questions = announcement.questions.map((announced, n) => {
    const checked = checkCertificate(certificates[n], everyStep, announced.tie_order);
    needAsAnnounced(announced, checked);
    elections.push(checked.election);
    return drawnResult(announced, checked);
  });
  if (announcement.receipts) checkReceipts(receipts, elections);
  else need(receipts.length === 0, "no receipts were announced");
  return {
    proves: recordInWords(questions),
    fully_proved: questions.every(({ doubts }) => doubts.length === 0),
    first_among_equals: questions.every((question) => question.first_among_equals),
    announcement_sha256: announcementSha256(announcement),
    title: announcement.title,
    is_vote: announcement.vote !== null,
    questions,
    receipts: announcement.receipts ? receipts.map(shownReceipt) : null,
  };
}

/**
 * All that a certificate or a record proves, as JSON. Throws `Invalid` with the reason if it fails.
 * `everyStep` recounts add1 at every endowment, even where that takes more than a few seconds.
 */
export function verdict(document, everyStep = false) {
  if (isObject(document) && has(document, "announcement")) return checkRecord(document, everyStep);
  const { facts } = checkCertificate(document, everyStep);
  return { proves: inWords(facts), ...facts };
}
