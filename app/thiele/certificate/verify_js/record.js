// Checking a record, and building its verdict only from what was checked.

import { applyAmendments } from "./amendments.js";
import { announcementSha256, needAsAnnounced, readAnnouncement } from "./announcement.js";
import { checkCertificate } from "./check.js";
import { checkMotion } from "./motion.js";
import { Fraction, ZERO, compareRatios, sum } from "./numbers.js";
import { amount, has, isObject, list, need, rational, record } from "./reading.js";
import { checkReceipts } from "./receipts.js";
import { COUNTS } from "./recount.js";
import { preferencesOf } from "./stv.js";
import { Tally } from "./tally.js";
import { inWords, recordInWords } from "./words.js";

const VOTES_ARE = new Map([["approval", "approvals"], ["ranking", "points"], ["utility", "scores"]]);

/** The name of what the rule counts as votes, and each candidate's total. Costs give no votes. */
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
      announced_as: each.announced_as ?? null,
      cost: has(each, "cost") ? `${amount(each.cost)}` : null,
      votes: votes === null ? null : `${votes[n]}`,
      elected: members.has(each.id),
    })),
  };
}

/** The question's verdict, and what was counted, as `checkReceipts` takes it. */
function checkQuestion(announced, certificate, quorumWeight, everyStep) {
  if (has(announced, "motion")) {
    const facts = checkMotion(announced, certificate, quorumWeight);
    return [facts, { votes: facts.votes }];
  }
  if (certificate === null) {
    const facts = { proves: "nothing", doubts: ["not-counted"], first_among_equals: false };
    return [{ ...facts, title: announced.title, kind: null }, null];
  }
  const checked = checkCertificate(certificate, everyStep, announced.tie_order);
  needAsAnnounced(announced, checked);
  return [drawnResult(announced, checked), { election: checked.election }];
}

function checkRecord(given, everyStep) {
  record(given, "the record", ["announcement", "amendments", "certificates", "receipts"]);
  const announcement = readAnnouncement(given.announcement);
  const isVote = announcement.vote !== null;
  need(list(given.amendments).length === 0 || isVote, "only a vote has amendments");
  const amended = applyAmendments(announcement.questions, given.amendments);
  const receipts = list(given.receipts);
  const certificates = list(given.certificates);
  need(certificates.length === announcement.questions.length, "each question needs one certificate");
  const { quorum } = announcement;
  const [share, invited] = quorum ? [rational(quorum.share), rational(quorum.invited).plus(amended.addedWeight)] : [ZERO, ZERO];
  const results = amended.questions.map((announced, n) =>
    checkQuestion(announced, certificates[n], share.times(invited), everyStep),
  );
  const questions = results.map(([facts]) => facts);
  const cast = new Set(questions.filter((each) => has(each, "ballots")).map((each) => each.ballots));
  need(cast.size <= 1, "each ballot answers every question, but their totals differ");
  const [total = "0"] = cast;
  need(!quorum || compareRatios(invited, rational(total)) >= 0, "more was cast than was invited");
  need(announcement.receipts || receipts.length === 0, "no receipts were announced");
  return {
    proves: recordInWords(questions, amended.listed.length),
    fully_proved: questions.every(({ doubts }) => doubts.length === 0),
    first_among_equals: questions.every((each) => each.kind === "motion" || each.first_among_equals),
    announcement_sha256: announcementSha256(announcement),
    title: announcement.title,
    is_vote: isVote,
    quorum: quorum && { share: `${share}`, invited: `${invited}` },
    amendments: amended.listed,
    questions,
    receipts: announcement.receipts ? checkReceipts(receipts, results.map(([, box]) => box)) : null,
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
