// Draws a result from a verifier's verdict, and from nothing else.
import { drawnQuestion } from "./drawn_questions.js";
import { factList, inEnglish, inFigures, isolated, tag } from "./elements.js";
import { _, ngettext } from "./language.js";

const DOUBTS = {
  "not-counted": _("a question has no count"),
  "tie-order-broken": _("this result breaks the tie order, since an equally good one comes earlier"),
  corrected: _("it was counted by an earlier definition of the rule, which had a fault, and the corrected rule elects others"),
  "not-optimal": _("the search was cut short, and a better result may exist"),
  method: _("it was found by rounding, which could also have given another result"),
  "tie-break": _("an equally good result may come earlier in the tie order"),
  endowments: _("the last step of the count holds, and the earlier steps are not yet recounted"),
};

// Shows `content` for each question. If there are several, each line starts with its question's title.
function ofEach(questions, content) {
  if (questions.length === 1) return tag("p", "", content(questions[0], 0));
  return factList(questions.map((question, at) => [isolated(question.facts.title), content(question, at)]));
}

function receiptFinder({ receipts, amendments }, questions) {
  const hasWithdrawals = amendments.some(({ change }) => change === "withdraw");
  const letters = (code) => code.toUpperCase().replace(/[\s-]/g, "");
  const field = Object.assign(document.createElement("input"), { autocomplete: "off", spellcheck: false, required: true, size: 22 });
  const answer = Object.assign(tag("div", ""), { id: "own-ballot" });
  const form = tag("form", "no-print", tag("p", "row", tag("label", "", _("Your receipt"), " ", field), tag("button", "", _("Find my ballot"))), answer);
  form.addEventListener("submit", (event) => {
    event.preventDefault();
    const found = receipts.find(({ code }) => letters(code) === letters(field.value));
    if (!found) return answer.replaceChildren(tag("p", "", _("No receipt here has that code. If you typed it right, your ballot was not counted here.")));
    const counted = found.weight === "1" ? _("Your ballot was counted:") : _("Your ballot was counted, with the weight %(weight)s:", { weight: inFigures(found.weight) });
    answer.replaceChildren(tag("p", "", counted), ofEach(questions, (question, at) => question.marks(found.answers[at])));
    if (hasWithdrawals) answer.append(tag("p", "quiet", _("A candidate who withdrew is taken off every ballot. A ranking may then end with those whom it had left out.")));
  });
  return form;
}

function origin(verdict) {
  if (!verdict.questions) return tag("p", "", _("This file is a certificate alone. It has no names, and does not say what was announced to the voters."));
  const sentence = verdict.is_vote
    ? _("This is the announced count of your vote only if your ballot showed this fingerprint:")
    : _("This is not the announced count of a vote: its terms were chosen for this count. Its fingerprint is:");
  return tag("p", "fingerprint", sentence, " ", tag("code", "", verdict.announcement_sha256));
}

function amendmentInWords({ change, name, new_name: newName, voters, weight }) {
  if (change === "withdraw") return _("%(name)s withdrew.", { name: isolated(name) });
  if (change === "rename") return _("The name %(name)s was changed to %(new_name)s.", { name: isolated(name), new_name: isolated(newName) });
  if (change === "remove_voter") return _("A voter of the weight %(weight)s was removed.", { weight: inFigures(weight) });
  return ngettext("%(num)s more voter was invited, of the weight %(weight)s.", "%(num)s more voters were invited, of the total weight %(weight)s.", Number(voters), { weight: inFigures(weight) });
}

// The fingerprint does not cover amendments, and they can change who wins. So they are never folded away.
function amendmentList({ amendments, questions }) {
  if (!amendments?.length) return "";
  const when = (at) => new Date(at).toLocaleString(document.documentElement.lang, { dateStyle: "long", timeStyle: "short", hourCycle: "h23", timeZone: "UTC" });
  const where = (number) => (number === undefined || questions.length === 1 ? "" : [isolated(questions[number].title), ": "]);
  const items = amendments.map((each) => tag("li", "", where(each.question), amendmentInWords(each), " ", tag("span", "quiet", `(${when(each.at)} UTC)`)));
  return [tag("p", "", _("The count follows these amendments. The fingerprint does not cover them, so compare them with those that your own voting link shows.")), tag("ul", "amendments", items)];
}

function headline(questions, doubts) {
  if (doubts.length) return _("Only partly proved: %(doubts)s.", { doubts: doubts.map((code) => DOUBTS[code]).join("; ") });
  const claim = questions.length === 1 ? questions[0].claim() : _("on every question, these votes give this result");
  return _("Checked on your device: %(claim)s.", { claim });
}

// `isFolded` is for a page that already shows the result. The drawn tables and terms are then folded away.
export function drawVerdict(verdict, isFolded) {
  const questions = (verdict.questions ?? [verdict]).map(drawnQuestion);
  const doubts = Object.keys(DOUBTS).filter((code) => questions.some((question) => question.doubts.includes(code)));
  const { title, quorum, receipts } = verdict;
  const result = [
    title && !isFolded ? tag("h2", "", isolated(title)) : "",
    origin(verdict),
    quorum && tag("p", "", _("A motion needed a quorum of %(share)s of the %(invited)s invited votes.", { share: quorum.share, invited: inFigures(quorum.invited) })),
    questions.map((question) => [questions.length > 1 ? tag("p", "question", isolated(question.facts.title)) : "", question.result()]),
    receipts && tag("p", "", ngettext("The %(num)s receipt adds up to just these votes.", "The %(num)s receipts add up to just these votes.", receipts.length)),
    tag("p", "quiet", _("This checks the count of the ballots in the file, and not how they were collected.")),
  ];
  return tag(
    "div",
    `checked ${doubts.length ? "partly" : "passed"}`,
    tag("p", "headline", headline(questions, doubts)),
    tag("div", "winners", ofEach(questions, (question) => question.outcome())),
    amendmentList(verdict),
    receipts && receiptFinder(verdict, questions),
    isFolded ? tag("details", "no-print", tag("summary", "", _("The result as your device found it")), result) : result,
  );
}

export function drawFailure(sentence, reason) {
  return tag("div", "checked failed", tag("p", "headline", sentence), tag("p", "", inEnglish(`${reason[0].toUpperCase()}${reason.slice(1)}.`)));
}
