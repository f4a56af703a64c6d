// The form of an action. Its event is quoted first, and may then displace only the tasks that the quote named.
//
// What the form shows before sending is a preview, which has:
//   event             what would be sent, or null if there is nothing to send
//   lines, proposal   what it would do, in words and for the timeline
//   harm, verb        how many tasks would lose service, and optionally other words for the button
//   isWorkedOut       the server made the event, so a refusal means that the plan has changed since
//   isStale()         optional: whether time alone has spoilt it
"use strict";

// The fields that decide which windows a task may use.
const WINDOW_TERMS = ["spacecraft", "antennas", "service"];

// The daemon says which part of a change set it refuses, as in "events.0.pieces: ...". A form has no such field.
const withoutPartNumber = (message) => message.replace(/^events[\w.]*: /, "");

const newEventId = () => `console-${uniqueCode()}`;

class ActionForm {
  constructor(action, { onProposal, onTerms, onDone }) {
    Object.assign(this, { action, onProposal, onTerms, onDone, quoted: null, isTouched: false });
    this.controls = (action.fields ?? []).map((spec) => new Control(spec));
    this.build();
    this.fill(action.values ?? {}, action.texts);
    if (action.isQuotedAtOnce || !this.controls.length) this.attempt(() => this.quote());
  }

  build() {
    const [common, rare] = [false, true].map((isUnderMore) => this.controls.filter(({ spec }) => Boolean(spec.isUnderMore) === isUnderMore).map(({ node }) => node));
    this.answer = Object.assign(el("div", "facts"), { id: "answer", role: "status" });
    this.more = el("details", "", el("summary", "", "More"), el("div", "controls", ...rare));
    this.quoteButton = Object.assign(el("button", "", this.action.previewVerb ?? "Quote"), { id: "quote" });
    // The second click of a double click was meant for the button that stood here before.
    this.sendButton = Object.assign(button("", (click) => click.detail < 2 && this.attempt(() => this.send())), { id: "send" });
    const body = el("div", "list body", this.action.note && el("div", "dim", this.action.note),
      common.length > 0 && el("div", "controls", ...common), rare.length > 0 && this.more, this.answer);
    this.node = Object.assign(el("form", "", body, el("div", "buttons", this.quoteButton, this.sendButton)), { autocomplete: "off" });
    this.node.oninput = ({ target }) => {
      this.isTouched = true;
      this.dropQuote();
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
    this.dropQuote();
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
    this.dropQuote();
    const [{ action }, values, { signal }] = [this, this.read(() => true), this.asking];
    if (!values) return this.showFault(this.controls.find(({ input }) => input.ariaInvalid === "true"));
    if (action.preview) this.show(preface, el("div", "dim", action.whileWaiting?.(values) ?? "Working it out …"));
    const preview = await (action.preview?.(values, signal) ?? this.previewByQuote(values, signal)).catch((error) => {
      if (signal.aborted) return;
      this.onProposal(action.proposalIfRefused?.(values));
      throw error;
    });
    if (signal.aborted) return;
    // The id makes a second click after a lost answer harmless.
    this.quoted = preview.event && { ...preview, event: { id: newEventId(), ...preview.event } };
    this.outcome = action.outcome?.(values);
    if (action.isReversible && !preface && !preview.harm && !preview.hasWarnings) return this.send();
    const { harm, verb = action.verb } = preview;
    if (this.quoted) this.showButtons(harm ? `${verb} and displace ${harm}` : verb, harm || action.isFinal ? "danger" : "primary");
    this.show(preface, ...preview.lines);
    this.onProposal(preview.proposal);
  }

  async previewByQuote(values, signal) {
    const event = { ...await this.action.event(values), id: newEventId() };
    const quote = await post("quote", event, { signal });
    const alternatives = alternativesView(event, quote, (changes) => {
      this.fill({ ...values, ...changes });
      this.attempt(() => this.quote());
    });
    return {
      // A customer is not told the names of others' tasks, so it cannot list them.
      event: quote.others_displaced ? event : { ...event, may_displace: quote.displaces },
      verb: event.task && !quote.fits ? "Let it wait" : undefined, harm: harmOf(quote), hasWarnings: quote.warnings?.length > 0,
      lines: quoteLines(event, quote, alternatives), proposal: proposalOf(event, quote),
    };
  }

  async send() {
    const { quoted } = this;
    const quoteAgain = () => this.quote(el("div", "warning", "⚠ The plan has changed, so nothing was sent. This is a new quote."));
    if (!quoted.wasSent && quoted.isStale?.()) return quoteAgain();
    this.sendButton.disabled = quoted.wasSent = true;
    try {
      this.onDone(quoted.event, await post("events", quoted.event), this.outcome);
    } catch (error) {
      if (error.field === "may_displace" || (quoted.isWorkedOut && error.status === 422)) return quoteAgain();
      this.sendButton.disabled = this.quoted !== quoted;
      throw error;
    }
  }

  // Also gives up on an answer that is still under way.
  dropQuote() {
    this.asking?.abort();
    Object.assign(this, { asking: new AbortController(), quoted: null });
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
    this.more.open ||= Boolean(control.spec.isUnderMore);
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
