// Numbers as people type them. The API would take 20.000 for exactly twenty. So a number that is not plain is
// sent to the server, which rewrites it plainly or says what is in doubt.
import { call } from "./common.js";

const isPlain = (text) => /^\d*(\.(\d{0,2}|\d{4,}))?$/.test(text);

// Rewrites the field's number plainly, or marks the field and throws. With `isList`, the field holds numbers
// between commas, which are only checked.
export async function readNumber(input, isList = false) {
  const labels = [input.closest(".quota")?.querySelector("legend"), input.labels[0]].filter(Boolean);
  const label = labels.map((each) => each.textContent.trim().replace(/\.$/, "")).join(", ");
  const read = async (typed) =>
    isPlain(typed.trim()) ? typed : (await (await call("GET", `/number?${new URLSearchParams({ typed, label })}`)).json()).plain;
  try {
    const numbers = await Promise.all((isList ? input.value.split(",") : [input.value]).map(read));
    if (!isList) input.dataset.read = input.value = numbers[0];
  } catch (error) {
    for (let part = input.closest("details"); part; part = part.parentElement.closest("details")) part.open = true;
    input.setAttribute("aria-invalid", "true");
    input.addEventListener("input", () => input.removeAttribute("aria-invalid"), { once: true });
    input.focus({ preventScroll: true });
    throw error;
  }
}

export async function readNumbers(form) {
  for (const input of form.querySelectorAll("input[type=number], input[inputmode=decimal]")) {
    // A file's own budget is exact as the page shows it, and so is a number that was read before.
    const isExact = input.value === input.dataset.read || (input.name === "budget" && input.value === input.defaultValue);
    if (!isExact) await readNumber(input);
  }
}
