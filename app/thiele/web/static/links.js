// What setting up a vote and managing one share: the voters' fields, and the links that are shown once.
import { element, moveTo, replaceContent } from "./common.js";

export function typedVoters(form) {
  const { voters, have_weights, count } = form.elements;
  return { voters: voters.value.trim() ? voters.value : null, have_weights: have_weights.checked, count: count.value || null };
}

// With the offset that this browser's zone will have at that time.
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
  form.addEventListener("submit", mayLeave);
  const uncopied = new Set(document.querySelectorAll("[data-copy]"));
  element("#links").addEventListener("click", ({ target }) => uncopied.delete(target) && !uncopied.size && mayLeave());
}
