// The search box and the filters. They narrow the lists, and fade the rest of the timeline.
"use strict";

const FILTERS = ["spacecraft", "customer", "status"];

class Filters {
  constructor(onChange) {
    Object.assign(this, { onChange, form: byId("filters") });
    this.form.oninput = () => this.changed();
    this.form.elements.clear.onclick = () => this.set({});
    this.offer("status", Object.keys(STATUS_MARKS));
    this.read();
  }

  read() {
    const { elements } = this.form;
    this.chosen = Object.fromEntries(FILTERS.map((name) => [name, elements[name].value]));
    this.sought = elements.search.value.toLowerCase().split(/\s+/).filter(Boolean);
    this.isSet = this.sought.length > 0 || Object.values(this.chosen).some(Boolean);
    elements.clear.hidden = !this.isSet;
    for (const name of FILTERS) elements[name].classList.toggle("set", Boolean(this.chosen[name]));
  }

  get values() {
    return { search: this.form.elements.search.value, ...this.chosen };
  }

  changed() {
    this.read();
    this.onChange();
  }

  set(values) {
    for (const name of ["search", ...FILTERS]) {
      const [control, value] = [this.form.elements[name], values[name] ?? ""];
      // An address may name a spacecraft that has no task now. Showing all tasks instead would mislead.
      if (control.options && ![...control.options].some((option) => option.value === value)) control.add(new Option(value, value));
      control.value = value;
      if (value) control.hidden = false;
    }
    this.changed();
  }

  // A filter with nothing to choose between is left out.
  offer(name, values) {
    const select = this.form.elements[name];
    const { value } = select;
    const names = [...new Set([...values, value])].filter(Boolean);
    if (name !== "status") names.sort(inNaturalOrder);
    select.hidden = names.length < (name === "customer" && !isCustomer() ? 1 : 2) && !value;
    if (select.offered === JSON.stringify(names) || select === document.activeElement) return;
    select.offered = JSON.stringify(names);
    select.replaceChildren(select.options[0], ...names.map((text) => new Option(text, text)));
    select.value = value;
  }

  matches(task) {
    if (!this.isSet) return true;
    const { spacecraft, customer, status } = this.chosen;
    if ((spacecraft && task.spacecraft !== spacecraft) || (customer && task.customer !== customer)) return false;
    if (status && status !== task.status && status !== statusAt(task, now())) return false;
    const marks = [task.emergency && "emergency", task.pinned && "pinned", task.protected && "protected"];
    return this.isSoughtIn(joined(task.id, task.spacecraft, task.customer, task.service, ...marks, ...task.pieces.map(({ antenna }) => antenna)));
  }

  // For what is no task, and so fails every filter but the search.
  matchesText(text) {
    return !Object.values(this.chosen).some(Boolean) && this.isSoughtIn(text);
  }

  isSoughtIn(text) {
    return this.sought.every((word) => text.toLowerCase().includes(word));
  }
}
