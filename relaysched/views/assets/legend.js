// The timeline's legend: what the colours stand for, and the marks that are in use.
"use strict";

const anyBar = (test) => (view, bars) => bars.some((bar) => test(bar, view));
const anyChange = (kind) => (view) => view.proposal.changes.some((change) => change.kind === kind && change.before.length + change.after.length > 0);
// The swatch's class, the text, and when the entry is shown.
const MARKS = [
  ["tentative", "tentative", anyBar(({ task }, view) => statusAt(task, view.now) === "tentative")],
  ["ramp", "set-up, teardown", anyBar((bar) => bar.busyFrom < bar.start || (bar.busyTo > bar.end && !bar.staysOnLink))],
  ["joined", "stays on the link", anyBar((bar) => bar.staysOnLink)],
  ["faded", "✓ served", anyBar((bar) => bar.isFaded && isDone(bar.task))],
  ["faded", "○ ✕ fell short", anyBar((bar) => bar.isFaded && !isDone(bar.task))],
  ["lost", "not delivered", anyBar((bar) => bar.delivered_s < bar.end - bar.start)],
  ["urgent", "▲ emergency", anyBar((bar) => bar.task.emergency && bar.paint !== STATUS_PAINTS.emergency)],
  ["array", "array", (view) => view.layout.arrayPieces.length > 0],
  ["", "◆ pinned", anyBar((bar) => isFixed(bar.task))],
  ["split", "split", (view) => view.layout.splits.length > 0],
  ["", "✂ cut", anyBar((bar) => bar.isCut)],
  ["gap", "gap between contacts", (view) => view.rows.some((row) => row.gaps.length)],
  ["outage", "outage", (view) => view.rows.some((row) => row.outagesDrawn.length)],
  ["frozen", "frozen", (view) => view.live],
  ["window", "window", (view) => view.live],
  ["proposed", "proposed", anyChange("proposed")],
  ["moved", "would move", anyChange("moved")],
  ["displaced", "would be displaced", anyChange("displaced")],
];

function paintEntry({ name, colour, texture, ink }) {
  const swatch = el("i", `swatch ${texture} ${ink === INK.dark ? "" : "dark"}`);
  swatch.style.backgroundColor = colour;
  return el("span", "", swatch, name);
}

class Legend {
  constructor(colourChooser) {
    Object.assign(this, { colours: el("div", "colours"), marks: el("div", "marks") });
    this.node = el("div", "legend", colourChooser, el("div", "", this.colours, this.marks));
  }

  showColours(paints) {
    this.colours.replaceChildren(...paints.map(paintEntry));
  }

  showMarks(view) {
    const { bars } = view;
    const shown = MARKS.filter(([, , isInUse]) => isInUse(view, bars));
    this.marks.replaceChildren(...shown.map(([kind, text]) => el("span", "", kind && el("i", `swatch ${kind}`), text)));
  }
}
