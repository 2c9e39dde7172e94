// Helpers from which the check builds its elements. Users' text only ever becomes text nodes, never HTML.
import { inDigits } from "./language.js";

export function tag(name, className, ...content) {
  const made = Object.assign(document.createElement(name), { className });
  // The children are appended one by one, since a call takes only a limited number of arguments.
  for (const each of content.flat(Infinity)) made.append(each ?? "");
  return made;
}

export const isolated = (text) => tag("bdi", "", text);
export const joined = (items, separator) => items.map((item, at) => [at ? separator : "", item]);
export const factList = (facts) => tag("dl", "facts", facts.filter(Boolean).map(([title, ...content]) => [tag("dt", "", title), tag("dd", "", content)]));

// The verifiers write their own sentences in English only.
export const inEnglish = (text) => Object.assign(tag("span", "", text), { lang: "en" });

export const asNumber = (exact) => exact.split("/").map(Number).reduce((top, bottom) => top / bottom);

export function inFigures(exact) {
  const value = asNumber(exact);
  if (!Number.isFinite(value)) return exact;
  return inDigits(value, Math.abs(value) < 1 ? { maximumSignificantDigits: 3 } : undefined);
}
