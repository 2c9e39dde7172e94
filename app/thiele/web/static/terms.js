// The form for how an election is counted: filling it from a run's terms, and reading it back.
import { post, Refusal } from "./common.js";
import { Picker } from "./picker.js";
import { readNumber, readNumbers } from "./typed_numbers.js";

const LISTS = ["include", "exclude", "priority"];
// The most runs that one comparison of sizes starts. A wider range of sizes is covered in steps.
const MOST_SIZES = 20;

export class TermsForm {
  // `earlier` fills the form. It is a run's terms as `terms_form.form_terms` gives them, with the rule also
  // as `choice`, `parameter`, `text` and `settings`. Or it is what `ticked` returned.
  constructor(form, earlier = null) {
    this.form = form;
    this.conditions = form.querySelector(".conditions");
    this.candidates = JSON.parse(this.conditions.dataset.candidates);
    this.pickers = new Map(LISTS.map((name) => [name, this.picker(form, name, earlier?.[name])]));
    this.quotas = new Map();
    form.querySelector("[data-adds-quota]").addEventListener("click", () => this.addQuota().querySelector("input").focus());
    form.addEventListener("change", ({ target }) => {
      if (target.dataset.clears && target.value) form.elements[target.dataset.clears].value = "";
    });
    if (earlier) this.fillConditions(earlier);
    if (earlier?.rule) this.fillFields(earlier);
  }

  picker(within, name, picked) {
    return new Picker(within.querySelector(`[data-picker=${name}]`), this.candidates, picked);
  }

  addQuota(quota = {}) {
    const fieldset = this.conditions.querySelector("template").content.firstElementChild.cloneNode(true);
    for (const input of fieldset.querySelectorAll("[data-bound]")) input.value = quota[input.dataset.bound] ?? "";
    this.quotas.set(fieldset, this.picker(fieldset, "group", quota.candidates));
    fieldset.querySelector("[data-removes]").addEventListener("click", () => {
      this.quotas.delete(fieldset);
      fieldset.remove();
      this.numberQuotas();
      this.form.querySelector("[data-adds-quota]").focus();
      this.form.dispatchEvent(new Event("input", { bubbles: true }));
    });
    this.form.querySelector(".quotas").append(fieldset);
    this.numberQuotas();
    return fieldset;
  }

  numberQuotas() {
    [...this.quotas.keys()].forEach((fieldset, at) => (fieldset.querySelector("legend").textContent = `Quota ${at + 1}`));
  }

  fillConditions(terms) {
    // A quota that was given no upper bound is stored with the number of seats as its upper bound.
    const seats = terms.size?.max ?? terms.size;
    for (const quota of terms.quotas ?? []) this.addQuota({ ...quota, min: quota.min || "", max: quota.max >= seats ? "" : quota.max });
    this.conditions.open = Boolean(this.quotas.size || terms.tie_seed || LISTS.some((name) => terms[name]?.length));
  }

  fillFields(terms) {
    const fields = this.form.elements;
    const values = { ...terms, size: Number.isInteger(terms.size) ? terms.size : "" };
    for (const name of ["size", "budget", "radius", "tie_seed", "time_limit"]) if (fields[name]) fields[name].value = values[name] ?? "";
    for (const name of ["capacities", "opening_costs"]) if (fields[name]) fields[name].checked = Boolean(terms[name]);
    // If the election names its own rule, that rule has a radio button whose value includes its settings.
    const withValue = (value) => [...fields.rule].find((each) => each.value === value);
    const radio = withValue(terms.text) ?? withValue(terms.choice);
    if (!radio) return;
    radio.checked = true;
    if (radio.closest(".more-rules")) radio.closest(".more-rules").open = true;
    if (fields[terms.choice]) fields[terms.choice].value = terms.parameter;
    for (const field of this.settingFields()) field.dataset.read = field.value = terms.settings[field.dataset.setting];
    // The rule may have settings for which the form has no field, so `rule` reuses its text while it stays
    // chosen.
    this.kept = { asTyped: this.typedRule(), hadBudget: Boolean(terms.budget), rule: terms.rule, text: terms.text };
  }

  typedRule() {
    const fields = this.form.elements;
    const name = fields.rule.value;
    return fields[name] ? `${name}:${fields[name].value}` : name;
  }

  settingFields() {
    return [...this.form.querySelector("[name=rule]:checked").closest(".choice").querySelectorAll("[data-setting]")];
  }

  // The chosen rule with its parameter and settings, as the API takes it.
  async rule(hasBudget) {
    const parameter = this.form.elements[this.form.elements.rule.value];
    if (parameter) await readNumber(parameter, "list" in parameter.dataset);
    const settings = [];
    for (const field of this.settingFields().filter((each) => each.value.trim())) {
      // A number that the page filled in, or read before, is exact as it stands.
      if (field.matches("input") && ![field.defaultValue, field.dataset.read].includes(field.value)) await readNumber(field);
      settings.push(`${field.dataset.setting}=${field.value.trim()}`);
    }
    const isKept = this.kept?.asTyped === this.typedRule() && this.kept.hadBudget === hasBudget;
    const text = isKept ? this.kept.text : this.typedRule();
    if (settings.length) return `${text}${text.includes(":") ? "," : ":"}${settings.join(",")}`;
    return isKept ? this.kept.rule : text;
  }

  typedQuotas() {
    return [...this.quotas].map(([fieldset, picker]) => {
      const bounds = [...fieldset.querySelectorAll("[data-bound]")].filter((input) => input.value);
      return { candidates: [...picker.picked], ...Object.fromEntries(bounds.map((input) => [input.dataset.bound, input.value])) };
    });
  }

  // The state of the pickers and the quotas, which is all that the form's named fields do not hold.
  ticked() {
    return { ...Object.fromEntries([...this.pickers].map(([name, picker]) => [name, [...picker.picked]])), quotas: this.typedQuotas() };
  }

  async terms() {
    await readNumbers(this.form);
    const fields = new FormData(this.form);
    const [budget, radius] = [fields.get("budget") || null, fields.get("radius") || null];
    const ticked = this.ticked();
    ticked.quotas.forEach(({ candidates, ...bounds }, at) => {
      if (!candidates.length || !Object.keys(bounds).length) throw new Refusal(`Quota ${at + 1} needs a group and a number. Or remove it.`);
    });
    let size = Number(fields.get("size")) || null;
    if (!size && (budget || fields.has("opening_costs"))) size = {};
    if (!size && radius) size = "fewest";
    return {
      ...ticked,
      size,
      budget,
      radius,
      rule: await this.rule(Boolean(budget)),
      capacities: fields.has("capacities"),
      opening_costs: fields.has("opening_costs"),
      tie_seed: fields.get("tie_seed") || null,
      time_limit: Number(fields.get("time_limit")) || null,
      max_ties: 10,
      certificate_format: 4,
    };
  }

  // Starts the run, or one for each size that is to be compared, and goes to its page.
  async run(electionId) {
    const request = { ...(await this.terms()), election_id: electionId };
    const start = async (terms, wait) => (await (await post(`/v1/committees?wait=${wait}`, terms)).json()).id;
    const last = Number(this.form.elements.up_to?.value);
    if (!(last > request.size)) return location.assign(`/runs/${await start(request, 0.7)}`);
    const step = Math.ceil((last - request.size) / (MOST_SIZES - 1));
    const runs = new URLSearchParams();
    for (let size = request.size; size < last + step; size += step) {
      try {
        runs.append("run", await start({ ...request, size: Math.min(size, last), max_ties: request.tie_seed ? 10 : 0 }, 0));
      } catch (error) {
        // The smallest sizes may be too few for the capacities or the existing sites.
        if (error.status !== 422 || size >= last || runs.has("run")) throw error;
        runs.set("too_few", size);
      }
    }
    location.assign(`/elections/${electionId}/sizes?${runs}`);
  }
}
