// Searching and sorting a result's table of candidates, which is complete without this script.
import { _, inDigits } from "./language.js";

// A saved file joins its scripts into one, so all names here stay inside one function.
function enhanceStandings(whole) {
  const [table, tools, search, order, status, showAll] = ["table", ".table-tools", "input", "select", ".table-status", ".table-all"].map((part) => whole.querySelector(part));
  const headings = [...table.tHead.rows[0].cells];
  const body = table.tBodies[0];
  const asPublished = [...body.rows];
  const collator = new Intl.Collator(document.documentElement.lang, { numeric: true });
  let inView = Number(table.dataset.inView);
  let sorting = "";

  // The search ignores accents, so that "laki" finds "Łąki". The letters in STROKED have no separate accent
  // to drop, and so are mapped here.
  const STROKED = { ł: "l", ø: "o", đ: "d", ı: "i" };
  const folded = (text) => text.toLowerCase().normalize("NFD").replace(/\p{M}/gu, "").replace(/[łøđı]/g, (letter) => STROKED[letter]);
  // Only a cell's first element is used, which leaves out the list of other projects that may follow a
  // reason.
  const textOf = (cell) => cell.firstElementChild.textContent;
  const isNumeric = (column) => headings[column].classList.contains("number");
  const searched = new Map(asPublished.map((row) => [row, folded([...row.cells].filter((_, column) => !isNumeric(column)).map(textOf).join("\n"))]));

  function show() {
    const wanted = folded(search.value.trim());
    const most = wanted ? Infinity : inView;
    let shown = 0;
    for (const row of body.rows) {
      row.hidden = shown >= most || !searched.get(row).includes(wanted);
      if (!row.hidden) shown += 1;
    }
    const isWhole = shown === asPublished.length;
    status.textContent = isWhole ? "" : _("Showing %(shown)s of %(all)s rows.", { shown: inDigits(shown), all: inDigits(asPublished.length) });
    showAll.hidden = isWhole || wanted !== "";
  }

  // `chosen` is a column and a direction, such as "1 descending", or empty for the published order.
  function sort(chosen) {
    order.value = sorting = chosen;
    headings.forEach((heading) => heading.removeAttribute("aria-sort"));
    const rows = [...asPublished];
    if (chosen) {
      const [column, direction] = chosen.split(" ");
      const amount = (row) => Number(row.cells[column].dataset.value ?? -1);
      const rising = isNumeric(column) ? (one, other) => amount(one) - amount(other) : (one, other) => collator.compare(textOf(one.cells[column]), textOf(other.cells[column]));
      rows.sort(direction === "ascending" ? rising : (one, other) => rising(other, one));
      headings[column].setAttribute("aria-sort", direction);
    }
    body.append(...rows);
    show();
  }

  order.append(new Option(_("Winners first"), ""));
  headings.forEach((heading, column) => {
    const title = heading.textContent;
    const directions = isNumeric(column)
      ? { descending: _("%(title)s, highest first", { title }), ascending: _("%(title)s, lowest first", { title }) }
      : { ascending: _("%(title)s, A to Z", { title }), descending: _("%(title)s, Z to A", { title }) };
    const options = Object.entries(directions).map(([direction, words]) => new Option(words, `${column} ${direction}`));
    order.append(...options);
    const turns = [...options.map((option) => option.value), ""];
    const button = Object.assign(document.createElement("button"), { textContent: title });
    button.addEventListener("click", () => sort(turns[turns.indexOf(sorting) + 1] ?? turns[0]));
    heading.replaceChildren(button);
  });

  function showEveryRow() {
    inView = Infinity;
    show();
  }

  order.addEventListener("change", () => sort(order.value));
  search.addEventListener("input", show);
  showAll.addEventListener("click", () => {
    const firstHidden = body.querySelector("tr[hidden] th");
    showEveryRow();
    // The button is hidden now, so the keyboard's focus moves to the first row that has appeared.
    firstHidden.tabIndex = -1;
    firstHidden.focus();
  });
  // Paper must list every candidate of a vote. It need not list every site that was not chosen.
  if (!table.classList.contains("sites")) addEventListener("beforeprint", showEveryRow);
  tools.hidden = false;
  show();
}

document.querySelectorAll(".table-with-tools").forEach(enhanceStandings);
