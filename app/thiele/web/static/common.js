// Calling the service, and showing what goes wrong.

export const element = (selector) => document.querySelector(selector);

// A fault that the user can mend, in words fit to show.
export class Refusal extends Error {}

export async function call(method, url, body, headers = {}) {
  const answer = await fetch(url, { method, body, headers });
  if (answer.status === 401) location.reload();
  if (!answer.ok) {
    const problem = await answer.json().catch(() => ({}));
    throw Object.assign(new Refusal(problem.detail || answer.statusText), { status: answer.status, problem });
  }
  return answer;
}

export const post = (url, content) => call("POST", url, JSON.stringify(content), { "Content-Type": "application/json" });

// Runs an action, and shows what goes wrong next to the control that asked for it.
export async function attempt(control, action) {
  const problem = element("#problem");
  problem.hidden = control.disabled = true;
  try {
    await action();
  } catch (error) {
    problem.textContent = error instanceof Refusal ? error.message : "The service did not answer. Try again.";
    problem.hidden = false;
    (control.closest("dialog, section") || element("main")).append(problem);
    problem.scrollIntoView({ block: "nearest" });
  } finally {
    control.disabled = false;
  }
}

// `html` is our own template, in which the server has escaped every name.
export function replaceContent(target, html) {
  const problem = element("#problem");
  target.innerHTML = html;
  element("main").append(problem);
}

// Returns a function that calls `action` once the calls to it have paused, as when typing stops.
export function debounced(action) {
  let timer;
  return () => {
    clearTimeout(timer);
    timer = setTimeout(action, 400);
  };
}

export function moveTo(target) {
  target.focus({ preventScroll: true });
  target.scrollIntoView({ block: "start" });
}

export function onSubmit(formId, action) {
  document.addEventListener("submit", (event) => {
    if (event.target.id !== formId) return;
    event.preventDefault();
    attempt(event.submitter || event.target, () => action(event.target));
  });
}

export function onClick(selector, action) {
  document.addEventListener("click", (event) => {
    const button = event.target.closest(selector);
    if (button) attempt(button, () => action(button));
  });
}

// Gives `take` each file that is chosen in `input`, or dropped on its zone. The page's first zone also
// takes what is dropped anywhere else.
export function onFile(input, take) {
  const takeFirst = (files) => files[0] && attempt(input, () => take(files[0]));
  input.addEventListener("change", () => takeFirst(input.files));
  // A file may have been chosen while the scripts were still loading.
  takeFirst(input.files);
  // Emptying the field makes it report a change when the same file is chosen again, after being mended.
  input.addEventListener("click", () => (input.value = ""));
  const zone = input.closest(".drop");
  for (const name of ["dragover", "dragleave", "drop"]) {
    document.addEventListener(name, (event) => {
      if (!event.dataTransfer.types.includes("Files")) return;
      event.preventDefault();
      const isOurs = (event.target.closest?.(".drop") ?? element(".drop")) === zone;
      zone.classList.toggle("over", isOurs && name === "dragover");
      if (!isOurs || name !== "drop") return;
      // The field then shows the file's name.
      input.files = event.dataTransfer.files;
      takeFirst(input.files);
    });
  }
}
