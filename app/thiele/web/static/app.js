// The server renders every page. This only sends files, calls the API and follows a run.
"use strict";

const element = (selector) => document.querySelector(selector);
let source = null; // The file in hand, its name, and the options and edited layout of its preview.
let companions = {}; // The second tables that were added to it, by their part's name.
let previews = 0;

async function call(method, url, body, headers = {}) {
  const answer = await fetch(url, { method, body, headers });
  if (answer.status === 401) location.reload();
  if (!answer.ok) {
    const problem = await answer.json().catch(() => ({}));
    throw Object.assign(new Error(problem.detail || answer.statusText), { status: answer.status });
  }
  return answer;
}

// Runs an action, and shows what goes wrong next to the control that asked for it.
async function attempt(control, action) {
  const problem = element("#problem");
  problem.hidden = control.disabled = true;
  try {
    await action();
  } catch (error) {
    problem.textContent = error.status ? error.message : "The service did not answer. Try again.";
    problem.hidden = false;
    (control.closest("section") || element("main")).append(problem);
    problem.scrollIntoView({ block: "nearest" });
  } finally {
    control.disabled = false;
  }
}

function asUpload(file, layout) {
  const form = new FormData();
  form.append("file", file);
  if (layout) form.append("layout", layout);
  for (const [name, table] of Object.entries(companions)) if (table) form.append(name, table);
  return form;
}

const answers = () => new URLSearchParams([...new FormData(element("#options"))].filter(([, value]) => value));
const editedLayout = () => ("edited" in element("#options").dataset ? element("#options").dataset.layout : null);

// `changed` names the control that asked for this, which keeps the focus.
async function preview(file, name, options = new URLSearchParams(), layout = null, changed = null) {
  const number = ++previews;
  const html = await (await call("POST", `/preview?${options}`, asUpload(file, layout))).text();
  if (number !== previews) return;
  const [target, scrolled] = [element("#preview"), element(".sheet")?.scrollLeft];
  element("main").append(element("#problem"));
  target.innerHTML = html; // Our own template, in which the server has escaped every name.
  source = { file, name, options: answers(), layout: editedLayout(), electionId: null };
  // The layout says it all, but for how the bytes are read.
  if (source.layout) source.options = new URLSearchParams([...source.options].filter(([name]) => name === "encoding"));
  const field = element("#run [name=name]");
  if (field && !field.value) field.value = name;
  if (changed && element(changed)) {
    element(".sheet").scrollLeft = scrolled;
    return element(changed).focus({ preventScroll: true });
  }
  target.focus({ preventScroll: true });
  target.scrollIntoView({ block: "start" });
}

function previewAfresh(file, name) {
  companions = {};
  return preview(file, name);
}

const take = (file) => file && attempt(element("#file"), () => previewAfresh(file, file.name.replace(/\.[^.]*$/, "")));

async function startRun(form) {
  const fields = new FormData(form);
  let electionId = form.dataset.election || source.electionId;
  if (!electionId) {
    const query = new URLSearchParams([...source.options, ["name", fields.get("name")]]);
    const stored = await call("POST", `/v1/elections/import?${query}`, asUpload(source.file, source.layout));
    electionId = source.electionId = (await stored.json()).id;
  }
  const rule = fields.get("rule");
  const request = {
    election_id: electionId,
    size: Number(fields.get("size")) || (fields.get("budget") || fields.has("opening_costs") ? {} : fields.get("radius") ? "fewest" : null),
    radius: fields.get("radius") || null,
    capacities: fields.has("capacities"),
    opening_costs: fields.has("opening_costs"),
    budget: fields.get("budget") || null,
    tie_seed: fields.get("tie_seed") || null,
    rule: fields.has(rule) ? `${rule}:${fields.get(rule)}` : rule,
    time_limit: Number(fields.get("time_limit")) || null,
    max_ties: 10,
    certificate_format: 2,
  };
  const start = async (terms, wait) =>
    (await (await call("POST", `/v1/committees?wait=${wait}`, JSON.stringify(terms), { "Content-Type": "application/json" })).json()).id;
  const last = Number(fields.get("up_to"));
  if (!(last > request.size)) return location.assign(`/runs/${await start(request, 0.7)}`);
  // At most twenty sizes, evenly spread.
  const step = Math.ceil((last - request.size) / 19);
  const runs = new URLSearchParams();
  for (let size = request.size; size < last + step; size += step) {
    try {
      runs.append("run", await start({ ...request, size: Math.min(size, last), max_ties: 0 }, 0));
    } catch (error) {
      // The smallest sizes may be too few for the capacities or the existing sites.
      if (error.status !== 422 || size >= last || runs.has("run")) throw error;
      runs.set("too_few", size);
    }
  }
  location.assign(`/elections/${electionId}/sizes?${runs}`);
}

function drawGap(history) {
  const high = Math.max(...history.map((step) => step.cost));
  const low = Math.min(...history.map((step) => step.lower_bound));
  const [first, last] = [history[0].seconds, history.at(-1).seconds];
  const line = (name) =>
    history.map((step) => `${(600 * (step.seconds - first)) / (last - first || 1)},${10 + (140 * (high - step[name])) / (high - low || 1)}`);
  element("#gap-chart .cost").setAttribute("points", line("cost").join(" "));
  element("#gap-chart .bound").setAttribute("points", line("lower_bound").join(" "));
  element("#gap-chart .gap").setAttribute("points", [...line("cost"), ...line("lower_bound").reverse()].join(" "));
}

async function follow(id) {
  const figure = (value, digits) => value.toLocaleString("en", { maximumSignificantDigits: digits });
  let history = [];
  for (;;) {
    let run;
    try {
      run = await (await call("GET", `/v1/committees/${id}?wait=0.4`)).json();
    } catch (error) {
      if (error.status === 404) return location.reload();
      element("#stage").textContent = "Waiting for the service";
      await new Promise((resume) => setTimeout(resume, 2000));
      continue;
    }
    if (!["queued", "running"].includes(run.status)) return location.reload();
    const stage = run.status === "queued" ? "Waiting for a free solver" : "Searching";
    if (element("#stage").textContent !== stage) element("#stage").textContent = stage;
    const now = run.progress;
    if (!now?.cost) continue;
    // A run that was handed to another worker starts over.
    history = [...history.filter((step) => step.seconds < now.seconds), now];
    drawGap(history);
    element("#cost").textContent = figure(now.cost, 8);
    element("#bound").textContent = figure(now.lower_bound, 8);
    element("#gap").textContent = now.ratio ? `${figure(100 * (now.ratio - 1), 3)}%` : "–";
    element("#seconds").textContent = `${Math.round(now.seconds)} s`;
  }
}

document.addEventListener("submit", (event) => {
  const form = event.target;
  if (form.id !== "run" && form.id !== "options") return;
  event.preventDefault();
  const again = () => preview(source.file, source.name, answers(), editedLayout());
  attempt(event.submitter || form, () => (form.id === "run" ? startRun(form) : again()));
});

document.addEventListener("change", (event) => {
  const control = event.target;
  if (control.dataset.edit) {
    const options = new URLSearchParams([...answers(), ["edit", `${control.dataset.edit}:${control.value}`]]);
    const layout = element("#options").dataset.layout;
    attempt(control, () => preview(source.file, source.name, options, layout, `[data-edit="${control.dataset.edit}"]`));
  } else if ("companion" in control.dataset) {
    companions[control.id] = control.files[0];
    // Two files of points become another table, to which the old layout does not apply.
    attempt(control, () => preview(source.file, source.name, answers(), control.id === "sites" ? null : editedLayout()));
  } else if (control.dataset.clears && control.value) {
    control.form.elements[control.dataset.clears].value = "";
  } else if (control.matches("#options select")) {
    control.form.requestSubmit();
  }
});

document.addEventListener("click", (event) => {
  const button = event.target.closest("button");
  if (!button) return;
  const data = button.dataset;
  if (button.id === "read-pasted") {
    attempt(button, () => previewAfresh(new File([element("#pasted").value], "the pasted text"), "Pasted ballots"));
  } else if ("transpose" in data) {
    // What was said of the columns no longer holds.
    const options = new URLSearchParams([...answers()].filter(([name]) => ["kind", "encoding", "sheet"].includes(name)));
    if (data.transpose) options.set("transpose", data.transpose);
    attempt(button, () => preview(source.file, source.name, options));
  } else if (data.example) {
    attempt(button, async () => {
      const content = await (await call("GET", `/static/examples/${data.example}`)).blob();
      await previewAfresh(new File([content], data.example), data.name);
    });
  } else if (data.call && (!data.confirm || confirm(data.confirm))) {
    attempt(button, async () => {
      await call(...data.call.split(" "));
      data.then ? location.assign(data.then) : location.reload();
    });
  }
});

if (element("#drop")) {
  element("#file").addEventListener("change", (event) => take(event.target.files[0]));
  // So that choosing the same file again, after mending it, is a change too.
  element("#file").addEventListener("click", (event) => (event.target.value = ""));
  for (const name of ["dragover", "dragleave", "drop"]) {
    document.addEventListener(name, (event) => {
      if (!event.dataTransfer.types.includes("Files")) return;
      event.preventDefault();
      element("#drop").classList.toggle("over", name === "dragover");
      if (name === "drop") take(event.dataTransfer.files[0]);
    });
  }
}
if (element("#progress")) follow(element("#progress").dataset.run);
if (element("#shared-link")) element("#shared-link").textContent = element("#shared-link").href;
if (element("[data-reload]")) setTimeout(() => location.reload(), 2000);
addEventListener("beforeprint", () => document.querySelectorAll("main details").forEach((each) => (each.open = true)));
