// Shows a voter how many boxes are ticked, and lets the voter rank by tapping. The ballot works without this
// script, and the server checks the marks.
import { gettext as _, inDigits } from "./language.js";

function countTicks(ballot) {
  const [least, most] = [Number(ballot.dataset.least), Number(ballot.dataset.most) || Infinity];
  const tally = ballot.querySelector(".tally");

  function show() {
    const ticked = ballot.querySelectorAll(":checked").length;
    if (ticked > most) tally.textContent = _("%(ticked)s ticked, %(extra)s too many", { ticked, extra: ticked - most });
    else if (ticked < least) tally.textContent = _("%(ticked)s ticked, %(missing)s more needed", { ticked, missing: least - ticked });
    else tally.textContent = _("%(ticked)s ticked", { ticked });
    tally.classList.toggle("fails", ticked > most);
  }

  ballot.addEventListener("change", show);
  show();
}

// Replaces a candidate's label with a button. The field for the rank stays in the form, hidden.
function asButton(label) {
  const input = label.querySelector("input");
  const button = Object.assign(document.createElement("button"), { type: "button", className: "option" });
  const rank = Object.assign(document.createElement("b"), { className: "rank" });
  button.append(rank, " ", label.querySelector(".candidate"));
  input.type = "hidden";
  label.replaceWith(button, input);
  return { input, button, rank };
}

function rankByTapping(ballot) {
  const options = [...ballot.querySelectorAll(".option")].map(asButton);
  let order = options.filter(({ input }) => input.value).sort((one, other) => one.input.value - other.input.value);

  function show() {
    const ranks = new Map(order.map((option, at) => [option, at + 1]));
    for (const option of options) {
      option.rank.textContent = option.input.value = ranks.get(option) ?? "";
      option.button.setAttribute("aria-pressed", ranks.has(option));
    }
    ballot.querySelector(".tally").textContent = _("%(ranked)s of %(all)s ranked", { ranked: inDigits(order.length), all: inDigits(options.length) });
  }

  for (const option of options) {
    option.button.addEventListener("click", () => {
      order = order.includes(option) ? order.filter((each) => each !== option) : [...order, option];
      show();
    });
  }
  ballot.querySelector(".how").textContent = _("Tap your first choice, then your second, and so on, for as many as you like. Tap one again to take it back.");
  show();
}

document.querySelectorAll(".ballot[data-kind=approval]").forEach(countTicks);
// A ranking with faults keeps its typed numbers, since only the voter knows what was meant.
document.querySelectorAll(".ballot[data-kind=ranking]").forEach((ballot) => ballot.querySelector("[aria-invalid]") || rankByTapping(ballot));
