// Bringing in a file: its preview, the corrections to it, and the first run.
import { checkFile, holdsCertificate } from "./check.js";
import { attempt, call, element, moveTo, onClick, onFile, onSubmit, replaceContent } from "./common.js";
import { TermsForm } from "./terms.js";
import { readNumbers } from "./typed_numbers.js";

// The previewed file, its name, and the options and edited layout of its preview.
let source = null;
// The latest chosen file and its name. This is set even before the file's first preview has come.
let taken = null;
// The second files that were added, by their part: "sites", "clients" or "projects".
let companions = {};
const sitesZone = element("#sites-file");
let termsForm = null;
let previews = 0;

function asUpload(file, layout) {
  const form = new FormData();
  form.append("file", file);
  if (layout) form.append("layout", layout);
  for (const [name, table] of Object.entries(companions)) if (table) form.append(name, table);
  return form;
}

const answers = () => new URLSearchParams([...new FormData(element("#options"))].filter(([, value]) => value));
const editedLayout = () => ("edited" in element("#options").dataset ? element("#options").dataset.layout : null);

// Fetches and shows a file's preview. `changed` is the selector of the control that asked for the preview,
// which keeps the focus.
async function preview(file, name, options = new URLSearchParams(), layout = null, changed = null) {
  const number = ++previews;
  const html = await (await call("POST", `/preview?${options}`, asUpload(file, layout))).text();
  if (number !== previews) return;
  const [target, scrolled] = [element("#preview"), element(".sheet")?.scrollLeft];
  replaceContent(target, html);
  source = { file, name, options: answers(), layout: editedLayout(), electionId: null };
  // An edited layout replaces every reading option except the encoding and the options of second files.
  const isBeyondLayout = ([name]) => name === "encoding" || name.endsWith("_options");
  if (source.layout) source.options = new URLSearchParams([...source.options].filter(isBeyondLayout));
  // The page "Choose sites" has its own drop zone for the sites.
  if (sitesZone) element("#more-files #sites")?.closest("p").remove();
  if (element("#more-files") && !element("#more-files input")) element("#more-files").remove();
  termsForm = element("#run") && new TermsForm(element("#run"));
  const field = element("#run [name=name]");
  if (field && !field.value) field.value = name;
  if (changed && element(changed)) {
    element(".sheet").scrollLeft = scrolled;
    return element(changed).focus({ preventScroll: true });
  }
  moveTo(target);
}

async function take(file, name) {
  companions = { sites: sitesZone?.files[0] };
  [source, taken] = [null, { file, name }];
  if (!(await holdsCertificate(file))) return preview(file, name);
  previews++;
  replaceContent(element("#preview"), '<section><h2>A result, checked in this browser</h2><div id="check-outcome"></div></section>');
  moveTo(element("#preview"));
  await checkFile(file, element("#check-outcome"));
}

// Adds or replaces a second file. That file's options are reset, and the main file keeps its own.
async function addFile(part, file) {
  companions[part] = file;
  if (!source) return taken && preview(taken.file, taken.name);
  const options = answers();
  options.delete(`${part}_options`);
  await preview(source.file, source.name, options, editedLayout());
}

if (sitesZone) onFile(sitesZone, (file) => addFile("sites", file));
onFile(element("#file"), (file) => take(file, file.name.replace(/\.[^.]*$/, "")));
onClick("#read-pasted", () => take(new File([element("#pasted").value], "the pasted text"), "Pasted ballots"));
onClick("[data-example]", async ({ dataset }) => {
  if (sitesZone) sitesZone.value = "";
  const content = await (await call("GET", `/static/examples/${dataset.example}`)).blob();
  await take(new File([content], dataset.example), dataset.name);
});
onClick("[data-transpose]", ({ dataset }) => {
  // The options about particular columns no longer hold, so they are dropped.
  const holds = ([name]) => ["kind", "encoding", "sheet", "gaps"].includes(name) || name.endsWith("_options");
  const options = new URLSearchParams([...answers()].filter(holds));
  if (dataset.transpose) options.set("transpose", dataset.transpose);
  return preview(source.file, source.name, options);
});

onSubmit("options", async (form) => {
  await readNumbers(form);
  await preview(source.file, source.name, answers(), editedLayout());
});
onSubmit("run", async (form) => {
  await readNumbers(form);
  if (!source.electionId) {
    const query = new URLSearchParams([...source.options, ["name", form.elements.name.value]]);
    const stored = await call("POST", `/v1/elections/import?${query}`, asUpload(source.file, source.layout));
    source.electionId = (await stored.json()).id;
  }
  await termsForm.run(source.electionId);
});

document.addEventListener("change", (event) => {
  const control = event.target;
  if (control.dataset.edit) {
    const options = new URLSearchParams([...answers(), ["edit", `${control.dataset.edit}:${control.value}`]]);
    const second = control.closest("[data-options]");
    if (second) options.set(`${control.dataset.edit.split(":")[0]}_options`, second.dataset.options);
    const layout = second ? editedLayout() : element("#options").dataset.layout;
    attempt(control, () => preview(source.file, source.name, options, layout, `[data-edit="${control.dataset.edit}"]`));
  } else if ("companion" in control.dataset) {
    attempt(control, () => addFile(control.id, control.files[0]));
  } else if (control.matches("#options select")) {
    control.form.requestSubmit();
  }
});
