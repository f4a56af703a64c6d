// The form: a request is quoted first, and only what was quoted can be submitted.
"use strict";

// Reads "now", "+30" (minutes after `base`), "14:05" (the next such time after `base`) or "2026-05-31 14:05", in UTC.
function readTime(text, base, label) {
  const given = text.trim();
  if (given === "" || given === "now") return base;
  if (/^\+\d+$/.test(given)) return base + 60 * Number(given);
  let time = NaN;
  if (/^\d\d?:\d\d(:\d\d)?$/.test(given)) {
    time = seconds(`${iso(base).slice(0, 11)}${given.replace(/^\d:/, "0$&")}Z`);
    if (time < base - 60) time += 24 * HOUR;
  } else if (/^\d{4}-\d\d-\d\d[T ]\d\d:\d\d(:\d\d)?Z?$/.test(given)) {
    time = seconds(given.replace(" ", "T").replace(/Z?$/, "Z"));
  }
  if (Number.isNaN(time)) throw new Error(`${label}: write +30, 14:05 or 2026-05-31 14:05`);
  return time;
}

class RequestForm {
  constructor({ now, onQuote, onSubmitted }) {
    Object.assign(this, { now, onQuote, onSubmitted, form: byId("request"), quoted: null, edits: 0 });
    this.form.oninput = () => this.forget();
    this.form.onsubmit = (event) => {
      event.preventDefault();
      this.reporting(() => this.quote());
    };
    byId("submit").onclick = () => this.reporting(() => this.submit());
  }

  event() {
    const field = (name) => this.form.elements[name];
    const unique = crypto.getRandomValues(new BigUint64Array(1))[0].toString(36).toUpperCase();
    const earliest = readTime(field("earliest").value, this.now(), "Earliest");
    return {
      type: field("type").value,
      id: `console-${unique}`, // Makes a second click after a lost answer harmless.
      task: {
        id: field("task").value.trim() || `${field("type").value === "emergency" ? "E" : "R"}-${unique.slice(-5)}`,
        spacecraft: field("spacecraft").value.trim(),
        earliest: iso(earliest),
        latest: iso(readTime(field("latest").value, earliest, "Latest end")),
        duration_s: Math.round(60 * field("minutes").value),
        priority: Number(field("priority").value),
        splittable: field("splittable").checked,
      },
    };
  }

  async quote() {
    this.forget();
    const [event, edits] = [this.event(), this.edits];
    const { fits, decisions, displaces, moves } = await post("quote", event);
    if (edits !== this.edits) return;
    this.quoted = event;
    byId("submit").disabled = false;
    this.onQuote(decisions[0].pieces.map(periodInSeconds));
    const others = [displaces.length && `Displaces ${displaces.join(", ")}.`, moves.length && `Moves ${moves.join(", ")}.`];
    this.say(fits ? "✓ Would fit" : "✕ Would not fit", decisionNote(decisions[0]),
      fits ? others.filter(Boolean).join(" ") || "Disturbs nobody." : "Submit it to let it wait for time.");
  }

  async submit() {
    const event = this.quoted;
    const { decisions: [own] } = await post("events", event);
    this.forget();
    this.say(own ? `${STATUS_MARKS[own.status]} ${event.task.id} is ${own.status}` : `${event.task.id} was already submitted`, own ? decisionNote(own) : "");
    this.onSubmitted(event.task.id);
  }

  forget() {
    this.edits += 1;
    this.quoted = null;
    byId("submit").disabled = true;
    byId("answer").replaceChildren();
    this.onQuote([]);
  }

  say(headline, note, more) {
    byId("answer").replaceChildren(el("div", "", el("strong", "", headline), note && `: ${note}`), el("div", "dim", more));
  }

  async reporting(work) {
    try {
      await work();
    } catch (error) {
      this.say("✕ Error", error.message);
    }
  }
}
