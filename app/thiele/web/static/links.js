// What setting up a vote and managing one share: the voters' fields, and the links that are shown once.
import { debounced, element, moveTo, post, Refusal, replaceContent } from "./common.js";

export function typedVoters(form) {
  const { voters, have_weights, count } = form.elements;
  return { voters: voters.value.trim() ? voters.value : null, have_weights: have_weights.checked, count: count.value || null };
}

// Shows how the service reads the list of voters while it is typed. Returns the function that updates this
// view.
export function followVoters(form) {
  const part = form.querySelector(".as-read");
  let latest = 0;
  async function show() {
    const turn = ++latest;
    const typed = { ...typedVoters(form), count: null };
    try {
      const html = typed.voters ? await (await post("/hold/voters", typed)).text() : "";
      if (turn === latest) part.innerHTML = html;
    } catch (error) {
      const fault = Object.assign(document.createElement("p"), { className: "notice", textContent: error.message });
      if (turn === latest) part.replaceChildren(...(error instanceof Refusal ? [fault] : []));
    }
  }
  form.addEventListener("input", debounced(show));
  return show;
}

// A moment as the value of a datetime-local field, in this browser's time zone.
export function asLocalTime(moment) {
  if (!moment) return "";
  const time = new Date(moment);
  return new Date(time - 60_000 * time.getTimezoneOffset()).toISOString().slice(0, 16);
}

// The typed closing time in ISO 8601, with the offset that this browser's zone will have then. Null if empty.
export function typedClosingTime(form) {
  const local = form.elements.closes_at.value;
  if (!local) return null;
  const minutes = -new Date(local).getTimezoneOffset();
  const twoDigits = (number) => String(Math.floor(number)).padStart(2, "0");
  return `${local}${minutes < 0 ? "-" : "+"}${twoDigits(Math.abs(minutes) / 60)}:${twoDigits(Math.abs(minutes) % 60)}`;
}

export async function showLinks(answer) {
  replaceContent(element("main"), await answer.text());
  history.replaceState(null, "", element("#onwards").href);
  document.title = "The voters' links · Thiele";
  moveTo(element("h1"));
  const form = element("#keep-links");
  if (!form) return;
  const askFirst = (event) => event.preventDefault();
  const mayLeave = () => removeEventListener("beforeunload", askFirst);
  addEventListener("beforeunload", askFirst);
  // Saving or printing the links ends the warning before leaving, unless the slips are printed in several
  // parts.
  form.addEventListener("submit", ({ submitter }) => (form.elements.first && submitter.formTarget) || mayLeave());
  const uncopied = new Set(document.querySelectorAll("[data-copy]"));
  element("#links").addEventListener("click", ({ target }) => uncopied.delete(target) && !uncopied.size && mayLeave());
}
