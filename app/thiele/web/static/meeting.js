// A meeting's page: opening the vote, following it, amending it and publishing its result.
import { call, element, onClick, onSubmit, post } from "./common.js";
import { asLocalTime, followVoters, showLinks, typedClosingTime, typedVoters } from "./links.js";
import { unsaved } from "./unsaved.js";

const SECONDS_BETWEEN_LOOKS = 3;
const meeting = element("#meeting");
const { id, api } = meeting.dataset;
const here = `/meetings/${id}`;
const patch = (url, content) => call("PATCH", url, JSON.stringify(content), { "Content-Type": "application/json" });

// Replaces the parts marked data-live with those of a fresh copy of the page. These parts contain no forms,
// so no typing is lost.
async function refresh() {
  const fresh = new DOMParser().parseFromString(await (await call("GET", here)).text(), "text/html");
  // Links that are shown only once may have replaced the page, or be about to. A reload would lose them.
  if (!meeting.isConnected || linksOnTheWay) return;
  const now = fresh.querySelector("#meeting").dataset;
  if (now.state !== meeting.dataset.state) return location.reload();
  meeting.dataset.version = now.version;
  meeting.toggleAttribute("data-changes", "changes" in now);
  for (const part of meeting.querySelectorAll("[data-live]")) {
    const next = fresh.getElementById(part.id);
    for (const fold of next.querySelectorAll("details")) fold.open = document.getElementById(fold.id)?.open;
    if (next.innerHTML === part.innerHTML) continue;
    const controls = () => [...part.querySelectorAll("a, button, summary")];
    const nameOf = (control) => control.ariaLabel ?? (control.id || control.parentElement.id || control.textContent);
    const focused = controls().includes(document.activeElement) && nameOf(document.activeElement);
    part.replaceChildren(...next.childNodes);
    if (focused) controls().find((each) => nameOf(each) === focused)?.focus({ preventScroll: true });
  }
}

async function watch() {
  if (!meeting.isConnected) return;
  try {
    const isDue = "changes" in meeting.dataset && !document.hidden;
    if (isDue && (await (await fetch(`${here}/version`)).json()) !== meeting.dataset.version) await refresh();
  } catch {
    // The service may be restarting. The next poll tries again.
  }
  setTimeout(watch, meeting.dataset.state.includes("counting") ? 500 : 1000 * SECONDS_BETWEEN_LOOKS);
}

let linksOnTheWay = false;

// Asks for new links and shows them. If every link went by mail, shows the message `done`, or reloads the
// page if there is no message.
async function makeLinks(route, body, done) {
  linksOnTheWay = true;
  try {
    const answer = await post(`${here}/${route}`, body);
    if (answer.status !== 204) return await showLinks(answer);
  } finally {
    linksOnTheWay = false;
  }
  if (!done) return location.reload();
  element("#voter").close();
  await refresh();
  Object.assign(element("#done"), { textContent: done, hidden: false }).scrollIntoView({ block: "nearest" });
}

async function amend(change) {
  await post(`/v1${here}/amendments`, change);
  history.replaceState(null, "", `${here}#amendments`);
  history.scrollRestoration = "manual";
  location.reload();
}

onClick("[data-links]", async ({ dataset }) => {
  if (!dataset.confirm || confirm(dataset.confirm)) await makeLinks(dataset.links, JSON.parse(dataset.body), dataset.done);
});

onSubmit("invite", async (form) => {
  await makeLinks("links", { ...typedVoters(form), send: form.elements.send?.checked ?? false }, "The invitations are on their way.");
  form.reset();
  form.querySelector(".as-read").replaceChildren();
});

let voter = null;
onClick("[data-voter]", ({ dataset }) => {
  voter = JSON.parse(dataset.voter);
  element("#voter-name bdi").textContent = voter.label;
  element("#readdress").hidden = !voter.byMail;
  element("#replace-one").parentElement.hidden = voter.byMail;
  element("#readdress").elements.email.value = voter.email ?? "";
  element("#voter").showModal();
});
const sent = () => `A link for ${voter.label} is on its way.`;
onSubmit("readdress", (form) => makeLinks("replacements", { labels: [voter.label], email: form.elements.email.value }, sent()));
onClick("#remind-one", () => makeLinks("reminders", { labels: [voter.label] }, sent()));
onClick("#replace-one", () => makeLinks("replacements", { labels: [voter.label] }, sent()));
onClick("#remove-one", () => confirm(`Remove ${voter.label}? Their links stop working.`) && amend({ remove_voter: voter.label }));

onSubmit("correct", ({ elements }) => {
  const [question, candidate] = JSON.parse(elements.candidate.value);
  return amend({ question, rename: { id: candidate, name: elements.name.value } });
});
element("#correct select")?.addEventListener("change", ({ target }) => {
  target.form.elements.name.value = target.value && target.selectedOptions[0].textContent;
});
onSubmit("withdraw", ({ elements }) => {
  const [question, withdraw] = JSON.parse(elements.candidate.value);
  return confirm(`Withdraw ${elements.candidate.selectedOptions[0].textContent}? This cannot be undone.`) && amend({ question, withdraw });
});

onSubmit("closing", async (form) => {
  const change = { closes_at: typedClosingTime(form) };
  await ("isPoll" in meeting.dataset ? post(`${api}/poll`, change) : patch(api, change));
  location.reload();
});
onSubmit("rename", async (form) => {
  await patch(api, { name: form.elements.name.value.trim() });
  location.reload();
});
onClick("[data-publishes]", async ({ dataset }) => {
  if (dataset.confirm && !confirm(dataset.confirm)) return;
  await post(`/v1${here}/share`, { send: Boolean(dataset.publishes) });
  location.reload();
});
onClick("#copy", async () => location.assign(`/meetings/${(await (await post(`/v1${here}/copy`, {})).json()).id}/edit`));

if (element("#invite")) followVoters(element("#invite"));
for (const input of document.querySelectorAll("[data-moment]")) input.value = asLocalTime(input.dataset.moment);
if (meeting.dataset.state === "draft") element("#unsaved").hidden = !unsaved(id);
else watch();
