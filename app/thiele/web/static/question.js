// One question of a draft. The fields for its count come from the service, and follow its candidates.
import { debounced, element, post, Refusal } from "./common.js";
import { TermsForm } from "./terms.js";

const OWN_FIELDS = ["kind", "name", "description", "threshold", "candidates"];
const LIMITS = ["min_approvals", "max_approvals", "max_score"];
const LISTS = ["include", "exclude", "priority"];

// Requests are sent one at a time. A draft may have a hundred questions, and the service limits how many
// requests one key makes at once.
let lastRequest = Promise.resolve();
const inTurn = (request) => (lastRequest = lastRequest.then(request, request));

export class Question {
  // `typed` is what `typed()` returned, or a stored question as `draft_form.as_typed` gives it.
  constructor(typed) {
    this.section = element("#question").content.firstElementChild.cloneNode(true);
    this.form = this.section.querySelector("form");
    this.fields = this.form.elements;
    this.stored = typed.stored ?? null;
    // The values of the count's fields that the organiser has changed, by name. The other fields follow the
    // list of candidates or the stored terms.
    this.touched = typed.touched ?? {};
    this.ticked = typed.ticked ?? null;
    for (const name of OWN_FIELDS) if (typed[name]) this.fields[name].value = typed[name];
    this.kind = this.fields.kind.value;
    this.showKind();
    const follow = debounced(() => this.follow());
    this.form.addEventListener("input", ({ target }) => {
      if (target.name === "kind") this.changeKind();
      else if (target.name === "candidates") follow();
      else if (target.name && !OWN_FIELDS.includes(target.name)) this.touch(target);
    });
    this.follow();
  }

  touch({ name, value, dataset }) {
    this.touched[name] = value;
    if (dataset.clears && value) this.touched[dataset.clears] = "";
  }

  changeKind() {
    this.kind = this.fields.kind.value;
    for (const name of ["rule", "size", "budget"]) delete this.touched[name];
    this.showKind();
    this.follow();
  }

  showKind() {
    for (const part of this.form.querySelectorAll("[data-for]")) {
      // The kind "utility" is offered only for a question that was stored with that kind.
      const kind = part.dataset.for === "utility" ? this.stored?.kind : this.kind;
      part.hidden = !part.dataset.for.split(" ").includes(kind);
    }
  }

  isBlank() {
    return !["name", "description", "candidates"].some((name) => this.fields[name].value.trim());
  }

  typed() {
    const own = Object.fromEntries(OWN_FIELDS.map((name) => [name, this.fields[name].value]));
    return { ...own, stored: this.stored, touched: this.touched, ticked: this.termsForm?.ticked() ?? this.ticked };
  }

  // Brings the count's fields up to date with the list. Resolves to what is wrong with the list, if anything.
  follow() {
    const asked = { kind: this.kind, candidates: this.fields.candidates.value, stored: this.stored };
    const key = JSON.stringify([asked.kind, asked.candidates]);
    if (key !== this.followed) {
      this.followed = key;
      this.following = this.kind === "motion" ? null : this.fetchTerms(asked, key);
    }
    return this.following;
  }

  async fetchTerms(asked, key) {
    try {
      if (!asked.candidates.trim()) throw new Refusal("List the candidates or projects, one on each line.");
      const html = await inTurn(async () => (await post("/hold/terms", asked)).text());
      if (key === this.followed) this.showTerms(html);
    } catch (error) {
      if (key !== this.followed) return error;
      // A refusal of the list would only be repeated. After any other failure, the next call asks again.
      if (error instanceof Refusal && !(error.status > 422)) this.say(asked.candidates.trim() && error.message);
      else this.followed = null;
      return error;
    }
  }

  say(text) {
    Object.assign(this.form.querySelector(".list-fault"), { textContent: text, hidden: !text });
  }

  showTerms(html) {
    const part = this.form.querySelector(".terms");
    const ticked = this.typed().ticked;
    const focused = part.contains(document.activeElement) && document.activeElement.name;
    const wereOpen = [...part.querySelectorAll("details")].map((each) => each.open);
    part.innerHTML = html;
    this.earlier = JSON.parse(part.firstElementChild.dataset.earlier);
    const { quotas = [], ...terms } = { ...this.earlier, ...ticked };
    this.termsForm = new TermsForm(this.form, terms);
    for (const quota of quotas) this.termsForm.addQuota(quota);
    // A stored amount is exact, so it is marked as already read and skips the check of typed numbers.
    for (const input of part.querySelectorAll("[name=budget], [data-bound]")) {
      if (input.name || JSON.stringify(this.earlier?.quotas ?? []).includes(`"${input.value}"`)) input.dataset.read = input.value;
    }
    for (const [name, value] of Object.entries(this.touched)) if (this.fields[name]) this.fields[name].value = value;
    part.querySelectorAll("details").forEach((each, at) => (each.open ||= wereOpen[at] || each.querySelector(":checked:not(option), .quota") !== null));
    if (focused) this.fields[focused]?.focus?.();
    const listed = new Set(this.termsForm.candidates.map(([id]) => id));
    const named = new Set([...LISTS.flatMap((name) => terms[name] ?? []), ...quotas.flatMap((each) => each.candidates)]);
    const gone = [...named].filter((id) => !listed.has(id));
    this.gone = [...new Set([...(this.gone ?? []), ...gone])];
    this.say(this.gone.length ? `The list changed, so check the sitting members, withdrawals, quotas and ties below. Taken out of them: ${this.gone.join(", ")}.` : "");
  }

  // The question as the service takes it.
  async toSave() {
    const { touched, ticked, ...own } = this.typed();
    if (this.kind === "motion") return own;
    const fault = await this.follow();
    if (fault) throw Object.assign(fault, { problem: { field: "candidates" } });
    const limits = LIMITS.filter((name) => this.fields[name]).map((name) => [name, this.fields[name].value]);
    return { ...own, ...Object.fromEntries(limits), terms: this.changedTerms(await this.termsForm.terms()) };
  }

  // The terms to send. For a stored question these are only the lists, the quotas and the changed fields,
  // because the question may have terms that the form cannot express.
  changedTerms(terms) {
    const asGiven = (value) => (/^\d{1,15}$/.test(value) && typeof value === "string" ? Number(value) : value);
    terms.quotas = terms.quotas.map((quota) => Object.fromEntries(Object.entries(quota).map(([name, value]) => [name, asGiven(value)])));
    if (!this.earlier) return terms;
    const names = [...LISTS, "quotas"];
    for (const name of Object.keys(this.touched).filter((each) => !LIMITS.includes(each))) {
      names.push(...(["size", "budget"].includes(name) ? ["size", "budget"] : name === "tie_seed" ? [name] : ["rule"]));
    }
    // The stored budget stays if the form has no field for it. A stored range of seats stays unless the
    // organiser has changed the number of seats.
    const isShown = (name) => (name === "budget" ? this.fields.budget : name !== "size" || "size" in this.touched || !this.stored.terms.size?.max);
    return Object.fromEntries(names.filter(isShown).map((name) => [name, terms[name]]));
  }
}
