// One field on the page, with the line below it that says what was understood, or what is wrong.
"use strict";

class Control {
  constructor(spec) {
    const { keys, label, options, suggestions, isCheck, isWide, placeholder = "" } = spec;
    Object.assign(this, { spec, name: keys[0], echo: el("span", "echo") });
    this.input = options
      ? el("select", "", ...options.map(([value, text]) => new Option(text, value)))
      : Object.assign(el("input"), { type: isCheck ? "checkbox" : "text", placeholder, spellcheck: false, autocapitalize: "off" });
    this.input.name = this.name;
    const list = suggestions && Object.assign(el("datalist", "", ...suggestions.map((name) => new Option(name))), { id: `known-${this.name}` });
    if (list) this.input.setAttribute("list", list.id);
    this.node = el("div", isWide ? "control wide" : "control", isCheck ? el("label", "check", this.input, label) : el("label", "", label, this.input), list, this.echo);
  }

  get text() {
    return this.spec.isCheck ? String(this.input.checked) : this.spec.options ? this.input.value : this.input.value.trim();
  }

  set text(text) {
    const { input, spec } = this;
    if (spec.options && text && !spec.options.some(([value]) => value === text)) input.add(new Option(spec.nameOf?.(text) ?? text, text));
    if (spec.isCheck) input.checked = text === "true";
    else if (text || !spec.options || spec.options.some(([value]) => !value)) input.value = text;
  }

  // Its `values`, or the `fault` that it has.
  parse(others, { checks = false } = {}) {
    const { spec, text } = this;
    try {
      if (!text) return { values: spec.required ? refuse("This is needed.") : Object.fromEntries(spec.keys.map((key) => [key, null])) };
      const values = spec.read(text, others);
      if (checks) spec.check?.(others);
      return { values };
    } catch (error) {
      return { fault: error.message };
    }
  }

  // Says what was understood or what is wrong, and returns whether all is well.
  review(others, complains) {
    const { values, fault } = this.parse(others, { checks: true });
    const said = fault ? complains && fault : this.text && this.spec.echo?.(values, this.text, others);
    this.say(said === this.text ? "" : said, Boolean(fault) && complains);
    return !fault;
  }

  say(text, isFault) {
    this.echo.replaceChildren(text || "");
    this.input.ariaInvalid = String(isFault);
  }
}
