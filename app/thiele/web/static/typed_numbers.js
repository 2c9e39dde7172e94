// Refusing a typed number that could be read in two ways, such as 20.000. The API would take that for
// exactly twenty, so the page must ask. formats/typed_numbers.py has the same rule for the server.
import { Refusal } from "./common.js";

const TWO_WAYS = /^\+?([1-9]\d{0,2})[.,](\d{3})$/;
const FIGURES = /^\+?[.,]?\d[\d.,'’\s]*$/;
const PLAIN = /^\+?\d*(\.\d*)?$/;

export function doubtAbout(typed) {
  const text = typed.trim();
  const [, whole, rest] = text.match(TWO_WAYS) ?? [];
  if (whole) {
    // Three decimals would be refused again, so a fourth is added.
    const decimals = rest.endsWith("0") ? rest.replace(/0+$/, "") : `${rest}0`;
    return `'${text}' can be read in two ways. Write ${whole}${rest} or ${decimals ? `${whole}.${decimals}` : whole}, whichever you mean.`;
  }
  if (!FIGURES.test(text) || PLAIN.test(text)) return null;
  return `write '${text}' with nothing between the thousands, and a point before any decimals, as in 12500.75.`;
}

// `numbers` are the parts of a field that holds a list.
export function checkNumber(input, numbers = [input.value]) {
  const doubt = numbers.map(doubtAbout).find(Boolean);
  if (!doubt) return;
  for (let part = input.closest("details"); part; part = part.parentElement.closest("details")) part.open = true;
  input.setAttribute("aria-invalid", "true");
  input.addEventListener("input", () => input.removeAttribute("aria-invalid"), { once: true });
  input.focus({ preventScroll: true });
  const label = [input.closest(".quota")?.querySelector("legend"), input.labels[0]].filter(Boolean);
  throw new Refusal(`${label.map((each) => each.textContent.trim().replace(/\.$/, "")).join(", ")}: ${doubt}`);
}

export function checkNumbers(form) {
  for (const input of form.querySelectorAll("input[type=number], input[inputmode=decimal]")) {
    // A file's own budget is exact as the page shows it.
    if (input.name !== "budget" || input.value !== input.defaultValue) checkNumber(input);
  }
}
