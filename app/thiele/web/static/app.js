// What all of an organiser's pages share. The server renders them, and buttons call the API.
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

// A draft's unsaved typing is kept in the browser, and is not for whoever signs in next.
element("form[action='/sign-out']")?.addEventListener("submit", () => localStorage.clear());

// A result's page has its own rule for this.
if (element("[data-reload]")) setTimeout(() => location.reload(), 2000);
