// The form of an action. Its event is quoted first, and is then sent with leave to displace only whom the quote named.
"use strict";

// The fields that decide which windows a task may use.
const WINDOW_TERMS = ["spacecraft", "antennas", "service"];

// The daemon says which part of a change set it refuses, as in "events.0.pieces: ...". A form has no such field.
const withoutPartNumber = (message) => message.replace(/^events[\w.]*: /, "");

// One field on the page, with the line below it that says what was understood, or what is wrong.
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

class ActionForm {
  constructor(action, { onProposal, onTerms, onDone }) {
    Object.assign(this, { action, onProposal, onTerms, onDone, quoted: null, edits: 0, isTouched: false });
    this.controls = (action.fields ?? []).map((spec) => new Control(spec));
    this.build();
    this.fill(action.values ?? {}, action.texts);
    if (action.isQuotedAtOnce || !this.controls.length) this.attempt(() => this.quote());
  }

  build() {
    const [common, rare] = [false, true].map((isRare) => this.controls.filter(({ spec }) => Boolean(spec.isRare) === isRare).map(({ node }) => node));
    this.answer = Object.assign(el("div", "facts"), { id: "answer", role: "status" });
    this.more = el("details", "", el("summary", "", "More"), el("div", "controls", ...rare));
    this.quoteButton = Object.assign(el("button", "", "Quote"), { id: "quote" });
    // The second click of a double click was meant for the button that stood here before.
    this.sendButton = Object.assign(button("", (click) => click.detail < 2 && this.attempt(() => this.send())), { id: "send" });
    const body = el("div", "list body", this.action.note && el("div", "dim", this.action.note),
      common.length > 0 && el("div", "controls", ...common), rare.length > 0 && this.more, this.answer);
    this.node = Object.assign(el("form", "", body, el("div", "buttons", this.quoteButton, this.sendButton)), { autocomplete: "off" });
    this.node.oninput = ({ target }) => {
      this.isTouched = true;
      this.forget();
      this.read(({ input, text }) => text && input !== target); // Half a word is no mistake yet.
    };
    this.node.onchange = ({ target }) => {
      this.read(({ text }) => text);
      if (WINDOW_TERMS.includes(target.name)) this.onTerms(this.understood());
    };
    this.node.onsubmit = (event) => {
      event.preventDefault();
      this.attempt(() => this.quote());
    };
  }

  // Values without a field are passed on as they are.
  fill(values, texts = {}) {
    this.values = values;
    for (const control of this.controls) control.text = texts[control.name] ?? control.spec.write(values);
    this.forget();
    this.read(({ text }) => text);
  }

  // The values of the fields that make sense on their own.
  understood() {
    return this.controls.reduce((before, control) => ({ ...before, ...control.parse(before).values }), {});
  }

  // The values of all fields, or null if one makes no sense.
  read(complainsOf) {
    const values = this.understood();
    const results = this.controls.map((control) => control.review(values, Boolean(complainsOf(control))));
    return results.every(Boolean) ? { ...this.values, ...values } : null;
  }

  async quote(preface = null) {
    this.forget();
    const [values, edits] = [this.read(() => true), this.edits];
    if (!values) return this.showFault(this.controls.find(({ input }) => input.ariaInvalid === "true"));
    const event = { ...await this.action.event(values), id: `console-${uniqueCode()}` }; // The id makes a second click after a lost answer harmless.
    const quote = await post("quote", event).catch((error) => {
      if (edits !== this.edits) return;
      this.onProposal(this.action.proposalIfRefused?.(values));
      throw error;
    });
    if (edits !== this.edits) return;
    // A customer is not told the names of others' tasks, so it cannot list them.
    this.quoted = quote.others_displaced ? event : { ...event, may_displace: quote.displaces };
    this.outcome = this.action.outcome?.(values);
    if (this.action.isReversible && !preface && !harmOf(quote) && !quote.warnings?.length) return this.send();
    this.showQuote(event, quote, values, preface);
  }

  showQuote(event, quote, values, preface) {
    const harm = harmOf(quote);
    const verb = event.task && !quote.fits ? "Let it wait" : this.action.verb;
    this.showButtons(harm ? `${verb} and displace ${harm}` : verb, harm || this.action.isFinal ? "danger" : "primary");
    const alternatives = alternativesView(event, quote, (changes) => {
      this.fill({ ...values, ...changes });
      this.attempt(() => this.quote());
    });
    this.show(preface, ...quoteLines(event, quote, alternatives));
    this.onProposal(proposalOf(event, quote));
  }

  async send() {
    const event = this.quoted;
    this.sendButton.disabled = true;
    try {
      this.onDone(event, await post("events", event), this.outcome);
    } catch (error) {
      if (error.field === "may_displace") return this.quote(el("div", "warning", "⚠ The plan has changed, so nothing was sent. This is a new quote."));
      this.sendButton.disabled = this.quoted !== event;
      throw error;
    }
  }

  forget() {
    this.edits += 1;
    this.quoted = null;
    this.showButtons(this.action.verb, "");
    this.answer.replaceChildren();
    this.onProposal();
  }

  showButtons(text, className) {
    Object.assign(this.sendButton, { textContent: text, className, disabled: !this.quoted });
    this.quoteButton.className = this.quoted ? "" : "primary";
  }

  show(...lines) {
    this.answer.replaceChildren(...lines.filter(Boolean));
    this.answer.scrollIntoView({ block: "nearest" });
    this.answer.firstChild?.scrollIntoView({ block: "nearest" }); // Of a long answer, the beginning matters most.
  }

  showFault(control) {
    this.more.open ||= Boolean(control.spec.isRare);
    control.input.focus();
  }

  async attempt(work) {
    try {
      await work();
    } catch (error) {
      const isUnanswered = error.status === 504 || error instanceof TypeError || error instanceof DOMException;
      const unanswered = `The daemon did not answer. ${this.quoted ? "It may yet take this; sending it again is safe." : "Nothing was sent."}`;
      this.show(el("div", "harm", `✕ ${isUnanswered ? unanswered : withoutPartNumber(error.message)}`));
      const control = this.controls.find(({ spec }) => spec.keys.includes(error.field?.split(".").at(-1)));
      if (control) {
        control.say("", true);
        this.showFault(control);
      }
    }
  }
}
