// The form of a draft: its questions, keeping what is typed, and saving it.
import { element, moveTo, onClick, post, Refusal } from "./common.js";
import { asLocalTime, followVoters, typedClosingTime } from "./links.js";
import { Question } from "./question.js";
import { keepUnsaved, unsaved } from "./unsaved.js";

const draft = element("#draft");
const id = draft.dataset.id;
const saved = JSON.parse(draft.dataset.typed) ?? { questions: [] };
const fields = [...draft.querySelectorAll("[name]")];
const field = (name) => fields.find((each) => each.name === name);
const savedTime = asLocalTime(saved.closes_at);
const showVoters = followVoters(element("#people"));
let questions = [];
let isKept = true;

const typedFields = () => Object.fromEntries(fields.map((each) => [each.name, each.type === "checkbox" ? each.checked : each.value]));

function keep() {
  isKept = keepUnsaved(id, { ...typedFields(), questions: questions.map((each) => each.typed()), revision: saved.revision });
}

function fill(typed) {
  for (const each of fields) each[each.type === "checkbox" ? "checked" : "value"] = typed[each.name] ?? "";
  questions = (typed.questions.length ? typed.questions : [{}]).map((each) => new Question(each));
  arrange();
  showVoters();
}

function arrange() {
  element("main").append(element("#problem"));
  element("#questions").replaceChildren(...questions.map((each) => each.section));
  const isAlone = questions.length === 1;
  questions.forEach(({ section, fields: own }, at) => {
    section.querySelector("h2").textContent = isAlone ? "The question" : `Question ${at + 1}`;
    section.querySelector("[data-moves='-1']").hidden = at === 0;
    section.querySelector("[data-moves='1']").hidden = at === questions.length - 1;
    section.querySelector("[data-drops]").hidden = isAlone;
    own.name.placeholder = isAlone ? "the same as the title" : "";
  });
}

function change(reordered, shown) {
  questions = reordered;
  arrange();
  keep();
  moveTo(shown.section.querySelector("h2"));
}

const placeOf = (button) => questions.findIndex((each) => each.section.contains(button));

onClick("#add-question, #add-motion", (button) => {
  const added = new Question({ kind: button.id === "add-motion" ? "motion" : "approval" });
  change([...questions, added], added);
});

onClick("[data-moves]", (button) => {
  const at = placeOf(button);
  change(questions.toSpliced(at, 1).toSpliced(at + Number(button.dataset.moves), 0, questions[at]), questions[at]);
});

onClick("[data-drops]", (button) => {
  const at = placeOf(button);
  if (!questions[at].isBlank() && !confirm(`Remove question ${at + 1}, with what you typed into it?`)) return;
  change(questions.toSpliced(at, 1), questions[at + 1] ?? questions[at - 1]);
});

// Shows an error beside the field `name`, of `question` or else of the whole draft.
function pointAt(question, name, message) {
  const input = question ? question.form.querySelector(`[name="${CSS.escape(name)}"]`) : field(name);
  const problem = Object.assign(element("#problem"), { textContent: message, hidden: false });
  const beside = input?.closest(".fields, fieldset, label.block");
  if (beside) beside.after(problem);
  else (question?.section ?? element("#save").closest("section")).append(problem);
  for (let part = problem.closest("details"); part; part = part.parentElement.closest("details")) part.open = true;
  input?.setAttribute("aria-invalid", "true");
  input?.focus({ preventScroll: true });
  problem.scrollIntoView({ block: "center" });
}

async function save() {
  // A draft can be saved before its first question is thought of.
  const asked = questions.length === 1 && questions[0].isBlank() && questions[0].kind !== "motion" ? [] : questions;
  const body = { ...typedFields(), questions: [], revision: saved.revision };
  // A time that was not touched keeps its zone and its seconds.
  body.closes_at = body.closes_at === savedTime ? saved.closes_at : typedClosingTime(element("#settings"));
  if (field("closes_at").validity.badInput) return pointAt(null, "closes_at", "Give both the day and the time, or neither.");
  for (const [at, question] of asked.entries()) {
    try {
      body.questions.push(await question.toSave());
    } catch (error) {
      if (!(error instanceof Refusal)) throw error;
      question.say("");
      return pointAt(question, error.problem?.field, `Question ${at + 1}: ${error.message}`);
    }
  }
  try {
    const answer = await (await post(id ? `/meetings/${id}/edit` : "/hold", body)).json();
    isKept = true;
    keepUnsaved(id, null);
    // Back then leads to this draft, and not to a blank form that would make a second one.
    history.replaceState(null, "", `/meetings/${answer.id}/edit`);
    location.assign(`/meetings/${answer.id}`);
  } catch (error) {
    if (error.status !== 422) throw error;
    pointAt(asked[error.problem.question], error.problem.field, error.message);
  }
}

onClick("#save", save);
onClick("#discard", () => {
  if (!confirm("Discard what you have typed and not saved?")) return;
  keepUnsaved(id, null);
  location.reload();
});

draft.addEventListener("submit", (event) => event.preventDefault());
draft.addEventListener("input", ({ target }) => target.removeAttribute("aria-invalid"));
// A picker records a tick only on "change", which comes after "input", so both events are needed.
for (const name of ["input", "change"]) draft.addEventListener(name, keep);
addEventListener("beforeunload", (event) => isKept || event.preventDefault());
addEventListener("pageshow", (event) => event.persisted && location.reload());

const kept = unsaved(id);
const isCurrent = kept?.revision === saved.revision;
fill(kept && isCurrent ? kept : { ...saved, closes_at: savedTime });
draft.hidden = false;
if (kept) element(isCurrent ? "#restored" : "#outdated").hidden = false;
onClick("#restore", () => {
  fill(kept);
  keep();
  element("#outdated").hidden = true;
});
