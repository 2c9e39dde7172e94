// Ticking candidates in a list that may be far too long to show.

const MOST_SHOWN = 200; // More checkboxes than this are slow to draw, and nobody reads them.
// A list of this length gets a search box. A shorter list is taken in at a glance.
const SEARCH_FROM = 25;

export class Picker {
  // `candidates` are pairs of id and name. `picked` keeps the order of ticking.
  constructor(fieldset, candidates, picked = []) {
    const known = new Set(picked.length ? candidates.map(([id]) => id) : []);
    this.picked = new Set(picked.filter((id) => known.has(id)));
    this.candidates = candidates;
    this.isOrdered = fieldset.dataset.picker === "priority";
    this.list = Object.assign(document.createElement("div"), { className: "pills" });
    if (candidates.length >= SEARCH_FROM) fieldset.append(this.searchBox());
    fieldset.append(this.list);
    this.show("");
  }

  searchBox() {
    const box = Object.assign(document.createElement("input"), { type: "search", placeholder: "Find by name", ariaLabel: "Find by name" });
    box.addEventListener("input", () => this.show(box.value.toLowerCase()));
    box.addEventListener("keydown", (event) => event.key === "Enter" && event.preventDefault());
    return box;
  }

  // Shows the candidates whose names contain `text`. Ticked candidates always stay in view.
  show(text) {
    const pills = [];
    let matches = 0;
    for (const [id, name] of this.candidates) {
      if (this.picked.has(id) || (name.toLowerCase().includes(text) && ++matches <= MOST_SHOWN)) pills.push(this.pill(id, name));
    }
    this.list.replaceChildren(...pills);
    if (matches > MOST_SHOWN) this.list.append(`and ${(matches - MOST_SHOWN).toLocaleString("en")} more`);
    this.number();
  }

  pill(id, name) {
    const box = Object.assign(document.createElement("input"), { type: "checkbox", value: id, checked: this.picked.has(id) });
    box.addEventListener("change", () => {
      if (box.checked) this.picked.add(id);
      else this.picked.delete(id);
      this.number();
    });
    const label = document.createElement("label");
    label.append(box, document.createElement("b"), Object.assign(document.createElement("bdi"), { textContent: name }));
    return label;
  }

  number() {
    if (!this.isOrdered) return;
    const places = new Map([...this.picked].map((id, at) => [id, `${at + 1}.`]));
    for (const box of this.list.querySelectorAll("input")) box.nextSibling.textContent = places.get(box.value) ?? "";
  }
}
