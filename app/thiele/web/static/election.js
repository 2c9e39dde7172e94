// An election's page: renaming it, running it again, and managing its vote.
import { call, element, onClick, onSubmit, post } from "./common.js";
import { showLinks, typedClosingTime, typedVoters } from "./links.js";
import { TermsForm } from "./terms.js";

const runForm = element("#run");
if (runForm) {
  const termsForm = new TermsForm(runForm, JSON.parse(runForm.dataset.earlier ?? "null"));
  onSubmit("run", () => termsForm.run(runForm.dataset.election));
}

onSubmit("rename", async (form) => {
  const body = JSON.stringify({ name: form.elements.name.value.trim() });
  await call("PATCH", `/v1/elections/${form.dataset.election}`, body, { "Content-Type": "application/json" });
  location.reload();
});

const id = element("#poll")?.dataset.election;
onSubmit("invite", async (form) => showLinks(await post(`/elections/${id}/links`, typedVoters(form))));
onSubmit("closing", async (form) => {
  await post(`/v1/elections/${id}/poll`, { closes_at: typedClosingTime(form) });
  location.reload();
});
onClick("[data-replace]", async ({ dataset }) => {
  if (!confirm("An old link stops working, and the result will say that it was replaced. Go on?")) return;
  await showLinks(await post(`/elections/${id}/replacements`, JSON.parse(dataset.replace)));
});
