// An election's page: renaming it and running it again.
import { call, element, onSubmit } from "./common.js";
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
