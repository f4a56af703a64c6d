// Draws a frame of the timeline: the grid, the rows, the axis and the names.
"use strict";

const TICKS = [10, 30, 60, 300, 600, 900, 1800, 3600, 7200, 10800, 21600, 43200, 86400, 172800, 604800, 2592000, 7776000, 31536000];
const NAME_FONT = "600 12px";
const NAME_MARGIN = 12;

class Painter {
  constructor(view) {
    const pen = new Pen(view);
    Object.assign(this, { pen, view, bars: new BarPainter(pen, view), proposal: new ProposalPainter(pen, view) });
  }

  paint() {
    const { pen, view } = this;
    pen.beginFrame();
    const rows = view.rows.filter(({ top, height }) => top + height >= view.scrolled && top <= view.scrolled + view.visibleHeight);
    pen.box(INK.panel, 0, 0, view.width, view.height);
    this.paintStripes(rows, view.width);
    const ticks = this.ticks();
    for (const time of ticks) pen.box(time % DAY ? INK.grid : INK.rule, Math.round(view.x(time)), 0, 1, view.height);
    this.paintZones(rows);
    for (const row of rows) this.bars.paintRow(row);
    this.bars.paintArrayPieces();
    this.bars.paintSplits();
    this.proposal.paint();
    this.paintAxis(ticks);
    this.paintNow();
    this.paintNames(rows);
  }

  // The gutter's width, and where in it the antennas of a relay are named.
  measureGutter() {
    const { pen } = this;
    const { rows, width } = this.view;
    const widest = (texts) => Math.ceil(Math.max(0, ...texts.map((text) => pen.widthOf(text, NAME_FONT))));
    const grouped = rows.filter(({ group }) => group.isNamed);
    const relays = grouped.length ? widest(grouped.map(({ relay }) => relay)) + NAME_MARGIN : 0;
    const alone = widest(rows.filter(({ group }) => !group.isNamed).map(({ label }) => label));
    const wanted = Math.max(56, alone, relays + widest(grouped.map(({ label }) => label)));
    const shrunk = Math.min(1, Math.min(260, 0.34 * width) / wanted);
    return { gutter: Math.ceil(wanted * shrunk) + 2 * NAME_MARGIN, indent: NAME_MARGIN + relays * shrunk };
  }

  ticks() {
    const { view } = this;
    const step = TICKS.find((length) => length * view.scale >= 64) ?? TICKS.at(-1);
    const times = [];
    for (let time = Math.ceil(view.start / step) * step; time < view.end; time += step) times.push(time);
    return Object.assign(times, { step });
  }

  paintStripes(rows, width) {
    const { pen } = this;
    for (const row of rows) {
      const { shaded, isNamed, rows: [first] } = row.group;
      if (shaded) pen.box(INK.stripe, 0, row.top, width, row.height);
      const left = row === first ? 0 : this.view.indent;
      if (isNamed) pen.box(row === first ? INK.rule : INK.grid, left, row.top, width - left, 1);
    }
  }

  // The chosen task's service window and usable windows, the past, and the frozen time.
  paintZones(rows) {
    const { pen, view } = this;
    if (view.selected) pen.band("#ffffff10", view.selected.earliest, view.selected.latest, 0, view.height);
    for (const row of rows) {
      for (const { start, end } of view.windowsIn(row)) {
        pen.band(`${INK.window}24`, start, end, row.top + 1, row.height - 1);
        pen.band(`${INK.window}a0`, start, end, row.top + row.height - 1, 1);
      }
    }
    if (view.now === null) return;
    pen.band("#00000038", view.start - 1, view.now, 0, view.height);
    pen.band(pen.frozenPattern, view.now, view.now + view.freeze, 0, view.height);
  }

  paintAxis(ticks) {
    const { pen, view } = this;
    pen.box(INK.panel, 0, view.scrolled, view.width, AXIS_HEIGHT);
    pen.box(INK.rule, 0, view.scrolled + AXIS_HEIGHT - 1, view.width, 1);
    for (const time of ticks) {
      const isMidnight = time % DAY === 0;
      const date = ticks.step > 7 * DAY ? iso(time).slice(0, 7) : day(time);
      const text = isMidnight ? date : clock(time).slice(0, ticks.step < 60 ? 8 : 5);
      const font = isMidnight ? "600 12px" : "500 12px";
      const left = view.x(time) - pen.widthOf(text, font) / 2;
      if (left > view.gutter + 2) pen.write([text], isMidnight ? INK.text : INK.dim, left, view.scrolled + 29, view.width - left - 2, font);
    }
  }

  paintNow() {
    const { pen, view } = this;
    if (view.now === null) return;
    const x = view.x(view.now);
    pen.box(INK.now, x - 1, view.scrolled + AXIS_HEIGHT - 4, 2, view.height);
    pen.box(INK.now, x - 38, view.scrolled + 4, 38, 15);
    pen.write(["NOW"], INK.dark, x - 34, view.scrolled + 12, 40, "700 11px");
    const [, frozenWidth] = pen.edges(view.now, view.now + view.freeze);
    pen.band(`${INK.frozen}40`, view.now, view.now + view.freeze, view.scrolled + 4, 15);
    const labelLeft = frozenWidth < 48 ? x + frozenWidth : x;
    if (view.freeze) pen.write(["frozen"], INK.frozen, labelLeft + 5, view.scrolled + 12, 60, "500 11px");
  }

  paintNames(rows) {
    const { pen, view } = this;
    const { gutter, indent } = view;
    pen.box(INK.panel, 0, 0, gutter, view.height);
    this.paintStripes(rows, gutter);
    for (const { label, group, top, height } of rows) {
      const left = group.isNamed ? indent : NAME_MARGIN;
      const font = group.isNamed ? "400 12px" : NAME_FONT;
      pen.writeName(label, INK.text, left, top + height / 2 + 1, gutter - left - 4, font);
    }
    for (const { relay, isNamed, rows: own } of new Set(rows.map(({ group }) => group))) {
      const middle = (own[0].top + own.at(-1).top + own.at(-1).height) / 2;
      if (isNamed) pen.writeName(relay, INK.text, NAME_MARGIN, middle + 1, indent - NAME_MARGIN - 4, NAME_FONT);
    }
    pen.box(INK.panel, 0, view.scrolled, gutter, AXIS_HEIGHT);
    const first = view.start + view.length / 50;
    pen.write([`${iso(first).slice(0, 4)} UTC`], INK.dim, NAME_MARGIN, view.scrolled + 13, gutter, "500 11px");
    pen.write([day(first)], INK.text, NAME_MARGIN, view.scrolled + 29, gutter);
    pen.box(INK.rule, gutter - 1, 0, 1, view.height);
  }
}
