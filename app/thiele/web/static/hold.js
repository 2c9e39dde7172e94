// Setting up a vote. A change to one step hides the later ones, so what opens is what was previewed.
import { element, moveTo, onClick, onSubmit, post, replaceContent } from "./common.js";
import { showLinks, typedClosingTime, typedVoters } from "./links.js";
import { TermsForm } from "./terms.js";

const question = element("#question");
let termsForm = null;
let termsKind = null;
let previewed = null;

async function plan() {
  const form = termsForm.form;
  const terms = await termsForm.terms();
  return {
    ...Object.fromEntries(new FormData(question)),
    ...typedVoters(form),
    min_approvals: form.elements.min_approvals?.value || null,
    max_approvals: form.elements.max_approvals?.value || null,
    poll: { terms, closes_at: typedClosingTime(form), receipts: form.elements.receipts.checked },
  };
}

// What was typed into the later steps outlasts a change to the candidates.
function copyFields(from, to, isSameKind) {
  for (const [name, value] of new FormData(from)) {
    const field = to.elements[name];
    if (!field || (!isSameKind && ["rule", "size", "budget"].includes(name))) continue;
    if (field.type === "checkbox") field.checked = true;
    else field.value = value;
  }
}

onSubmit("question", async () => {
  const asked = Object.fromEntries(new FormData(question));
  const html = await (await post("/hold/terms", asked)).text();
  const before = termsForm;
  replaceContent(element("#terms"), html);
  const form = element("#plan");
  termsForm = new TermsForm(form, before?.ticked());
  if (before) copyFields(before.form, form, termsKind === asked.kind);
  termsKind = asked.kind;
  element("#terms").hidden = false;
  moveTo(element("#terms"));
});

onSubmit("plan", async () => {
  previewed = await plan();
  replaceContent(element("#preview"), await (await post("/hold/preview", previewed)).text());
  moveTo(element("#preview"));
});

onClick("#open-vote", async () => showLinks(await post("/hold", previewed)));

document.addEventListener("input", ({ target }) => {
  if (!target.closest("#question, #plan")) return;
  replaceContent(element("#preview"), "");
  if (target.name === "kind" || target.name === "candidates") element("#terms").hidden = true;
  for (const hint of question.querySelectorAll("[data-for]")) hint.hidden = !hint.dataset.for.includes(question.elements.kind.value);
});
