// The script that all of an organiser's pages share. The server renders the pages, and their buttons call the
// API.
import { call, element, onClick } from "./common.js";

onClick("button[data-call]", async ({ dataset }) => {
  if (dataset.confirm && !confirm(dataset.confirm.trim())) return;
  await call(...dataset.call.split(" "));
  if (dataset.then) location.assign(dataset.then);
  else location.reload();
});

onClick("button[data-copy]", async (button) => {
  try {
    await navigator.clipboard.writeText(button.dataset.copy);
    button.textContent = "Copied";
  } catch {
    // A page that came by plain HTTP has no clipboard.
    prompt("Copy this link:", button.dataset.copy);
  }
});

// A draft's unsaved typing is kept in the browser, and whoever signs in next must not see it.
element("form[action='/sign-out']")?.addEventListener("submit", () => localStorage.clear());

// A page that waits for runs, such as the comparison of sizes, reloads itself until they have ended.
if (element("[data-reload]")) setTimeout(() => location.reload(), 2000);
