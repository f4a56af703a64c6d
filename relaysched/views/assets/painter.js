// Draws a timeline onto a canvas. Every kind of thing has a shape or a pattern of its own, as well as a colour.
"use strict";

const INK = {
  panel: "#111823", stripe: "#151f2d", grid: "#223044", rule: "#33455e", text: "#e6edf6", dim: "#93a4ba", dark: "#07101b",
  scheduled: "#56b4e9", completed: "#4c6886", stalled: "#9a8fc4", emergency: "#ffa630", busy: "#46515f",
  outage: "#f2687a", frozen: "#a8d8ff", window: "#4fdca4", now: "#ffffff",
};
const TICKS = [10, 30, 60, 300, 600, 900, 1800, 3600, 7200, 10800, 21600, 43200, 86400, 172800, 604800, 2592000, 7776000, 31536000];
const FONT = "Inter, system-ui, sans-serif";
const NAME_FONT = "600 12px";
const NAME_MARGIN = 12;
const FILTERED_OUT = 0.16;

function hatch(context, colour, step, crossed) {
  const tile = Object.assign(document.createElement("canvas"), { width: step, height: step });
  const pen = tile.getContext("2d");
  pen.strokeStyle = colour;
  pen.moveTo(0, step);
  pen.lineTo(step, 0);
  if (crossed) {
    pen.moveTo(0, 0);
    pen.lineTo(step, step);
  }
  pen.stroke();
  return context.createPattern(tile, "repeat");
}

function colourOf(task) {
  if (task.emergency && isDone(task)) return INK.emergency;
  return INK[task.status] ?? INK.stalled;
}

class Painter {
  constructor(timeline) {
    this.view = timeline;
    this.pen = timeline.canvas.getContext("2d", { alpha: false });
    this.outagePattern = hatch(this.pen, `${INK.outage}99`, 10, true);
    this.frozenPattern = hatch(this.pen, `${INK.frozen}55`, 6, false);
    this.lostPattern = hatch(this.pen, INK.outage, 4, false);
    this.widths = new Map();
  }

  paint() {
    const { pen, view } = this;
    pen.setTransform(devicePixelRatio, 0, 0, devicePixelRatio, 0, 0);
    pen.textBaseline = "middle";
    this.font = null; // A canvas that is resized forgets its font.
    const rows = view.rows.filter(({ top, height }) => top + height >= view.scrolled && top <= view.scrolled + view.visibleHeight);
    this.box(INK.panel, 0, 0, view.width, view.height);
    this.paintStripes(rows, view.width);
    const ticks = this.ticks();
    for (const time of ticks) this.box(time % DAY ? INK.grid : INK.rule, Math.round(view.x(time)), 0, 1, view.height);
    this.paintZones();
    for (const row of rows) this.paintRow(row);
    this.paintTies();
    this.paintLinks();
    this.paintGhosts();
    this.paintAxis(ticks);
    this.paintNow();
    this.paintNames(rows);
  }

  box(fill, x, y, width, height) {
    this.pen.fillStyle = fill;
    this.pen.fillRect(x, y, width, height);
  }

  // Canvas coordinates lose precision far off screen.
  edges(start, end) {
    const left = Math.max(-10, this.view.x(start));
    return [left, Math.min(this.view.width + 10, this.view.x(end)) - left];
  }

  band(fill, start, end, y, height) {
    const [left, width] = this.edges(start, end);
    if (width > 0) this.box(fill, left, y, Math.max(1, width), height);
  }

  outline(colour, start, end, y, height, dashes = [], lineWidth = 2) {
    const [left, width] = this.edges(start, end);
    if (width <= 0) return;
    Object.assign(this.pen, { strokeStyle: colour, lineWidth });
    this.pen.setLineDash(dashes);
    this.pen.strokeRect(left, y, width, height);
    this.pen.setLineDash([]);
  }

  useFont(font) {
    if (font !== this.font) this.pen.font = `${font} ${FONT}`;
    this.font = font;
  }

  // Measuring is the dearest part of a frame, and the same names come back in each.
  widthOf(text, font) {
    const key = `${font} ${text}`;
    if (this.widths.size > 20000) this.widths.clear();
    if (!this.widths.has(key)) {
      this.useFont(font);
      this.widths.set(key, this.pen.measureText(text).width);
    }
    return this.widths.get(key);
  }

  // Writes the first of the texts that fits, and says whether one did.
  write(texts, colour, x, y, room, font = "600 12px") {
    const text = texts.find((candidate) => this.widthOf(candidate, font) <= room);
    if (!text) return false;
    this.useFont(font);
    this.pen.fillStyle = colour;
    this.pen.fillText(text, x, y);
    return true;
  }

  // Names tend to differ at their ends, so a long one loses its middle.
  writeName(name, colour, x, y, room, font) {
    const shortened = [20, 14, 10, 8, 6, 4, 2].map((kept) => `${name.slice(0, kept / 2)}…${name.slice(-kept / 2)}`);
    this.write([name, ...shortened], colour, x, y, room, font);
  }

  // The gutter's width, and where in it the antennas of a relay are named.
  measureGutter() {
    const { rows, width } = this.view;
    const widest = (texts) => Math.ceil(Math.max(0, ...texts.map((text) => this.widthOf(text, NAME_FONT))));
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
    for (const row of rows) {
      const { shaded, isNamed, rows: [first] } = row.group;
      if (shaded) this.box(INK.stripe, 0, row.top, width, row.height);
      const left = row === first ? 0 : this.view.indent;
      if (isNamed) this.box(row === first ? INK.rule : INK.grid, left, row.top, width - left, 1);
    }
  }

  paintZones() {
    const { view } = this;
    if (view.selected) this.band("#ffffff10", view.selected.earliest, view.selected.latest, 0, view.height);
    for (const [antenna, windows] of view.windows) {
      for (const row of view.held.get(antenna) ?? []) {
        for (const { start, end } of windows) {
          this.band(`${INK.window}24`, start, end, row.top + 1, row.height - 1);
          this.band(`${INK.window}a0`, start, end, row.top + row.height - 1, 1);
        }
      }
    }
    if (view.now === null) return;
    this.band("#00000038", view.start - 1, view.now, 0, view.height);
    this.band(this.frozenPattern, view.now, view.now + view.freeze, 0, view.height);
  }

  paintRow(row) {
    const { pen, view } = this;
    for (const block of row.blocks) this.paintOutage(block, row);
    for (const bar of row.bars) {
      if (bar.busyTo <= view.start || bar.busyFrom >= view.end) continue;
      pen.globalAlpha = bar.matches ? 1 : FILTERED_OUT;
      this.paintBar(bar, placeIn(row, bar.beam));
    }
    pen.globalAlpha = 1;
  }

  // An array's own outage leaves its members in service, so it only edges their rows.
  paintOutage({ antenna, start, end }, row) {
    if (antenna !== row.name) return this.band(this.lostPattern, start, end, row.top + 1, 3);
    this.band(this.outagePattern, start, end, row.top + 1, row.height - 1);
    const [left, width] = this.edges(Math.max(start, this.view.start), end);
    if (width < 72) return;
    const [x, y] = [left + width / 2, row.top + row.height / 2];
    this.box(INK.panel, x - 30, y - 6, 60, 13);
    this.write(["OUTAGE"], INK.outage, x - this.widthOf("OUTAGE", "600 11px") / 2, y + 1, 60, "600 11px");
  }

  paintBar(bar, place) {
    const { view } = this;
    const { task, start, end } = bar;
    const { top, height } = place;
    const colour = colourOf(task);
    const isWide = (bar.busyTo - bar.busyFrom) * view.scale > 6;
    const isTentative = standingOf(task, view.now) === "tentative";
    this.band(isTentative ? `${colour}55` : colour, start, end, top, height);
    if (isTentative && isWide && height > 5) this.outline(colour, start, end, top + 0.5, height - 1, [3, 2], 1);
    if (bar.delivered_s < end - start) {
      this.band(INK.dark, start + bar.delivered_s, end, top, height);
      this.band(this.lostPattern, start + bar.delivered_s, end, top, height);
    }
    if (task.id === view.selected?.id) this.outline(INK.now, start, end, top - 1, height + 2);
    if (isWide && bar.busyFrom < start) this.paintRamp(colour, bar.busyFrom, start, place);
    if (isWide && bar.busyTo > end) this.paintRamp(colour, bar.busyTo, end, place);
    if (isWide && isFixed(task)) this.paintPin(view.x(start), top + height / 2, Math.min(5, height / 2 + 1));
    if (task.id && bar.matches) this.paintLabel(bar, place, isTentative || colour === INK.completed || bar.delivered_s < end - start ? INK.text : INK.dark);
  }

  paintLabel({ task, start, end, part, isCut }, { top, height, hasHeadroom }, ink) {
    const [left, width] = this.edges(Math.max(start, this.view.start - 1), end);
    if (hasHeadroom && task.emergency) this.write(["▲"], colourOf(task), left + width / 2 - 5, top - 6, 20);
    else if (hasHeadroom && isCut && width > 3) this.write(["✂"], INK.text, left + width - 8, top - 6, 20);
    if (width < 14 || height < 10) return;
    const marks = [task.status !== "scheduled" && STATUS_MARKS[task.status], !hasHeadroom && (task.emergency ? "▲" : isCut && "✂")];
    const marked = [...marks.filter(Boolean), task.id].join(" ");
    const [middle, inset] = [top + height / 2 + 0.5, isFixed(task) ? 8 : 4];
    const lines = height >= 36 ? [middle - 8, middle + 9] : [middle];
    const texts = [marked + part, marked, task.id, ...(task.emergency && !hasHeadroom ? ["▲"] : [])];
    const named = this.write(texts, ink, left + inset, lines[0], width - inset - 2, height < 18 ? "600 10px" : "600 12px");
    if (named && lines[1]) this.write([task.spacecraft], ink, left + inset, lines[1], width - inset - 2, "400 11px");
    if (!named && this.widthOf(task.id, "600 10px") <= height - 5) this.writeUpright(task.id, ink, left + width / 2, top + height - 3);
  }

  writeUpright(text, colour, x, bottom) {
    this.useFont("600 10px");
    this.pen.save();
    this.pen.translate(x, bottom);
    this.pen.rotate(-Math.PI / 2);
    this.write([text], colour, 0, 0, Infinity, "600 10px");
    this.pen.restore();
  }

  polygon(fill, ...corners) {
    this.pen.fillStyle = fill;
    this.pen.beginPath();
    for (const [x, y] of corners) this.pen.lineTo(x, y);
    this.pen.fill();
  }

  // Set-up rises toward the service and teardown falls away from it.
  paintRamp(colour, outer, inner, { top, height }) {
    const [from, to, bottom] = [this.view.x(outer), this.view.x(inner), top + height];
    if (height < 8) this.box(`${colour}40`, from, top, to - from, height);
    else this.polygon(`${colour}59`, [from, bottom], [to, bottom], [to, top + height / 2], [from, bottom - 2]);
  }

  paintPin(x, y, radius) {
    this.polygon(INK.now, [x - radius, y], [x, y - radius], [x + radius, y], [x, y + radius]);
  }

  // An array's piece is framed on each member, and a line joins the frames across the rows between them.
  paintTies() {
    const { pen, view } = this;
    for (const bars of view.ties) {
      const [{ start, end, matches }] = bars;
      if (end < view.start || start > view.end || (end - start) * view.scale < 3) continue;
      const places = bars.map(({ row }) => placeIn(row));
      pen.globalAlpha = matches ? 1 : FILTERED_OUT;
      for (const { top, height } of places) this.outline(INK.text, start, end, top - 0.5, height + 1, [], 1);
      this.box(INK.text, view.x(start) - 1, places[0].top, 2, places.at(-1).top + places.at(-1).height - places[0].top);
    }
    pen.globalAlpha = 1;
  }

  paintLinks() {
    const { pen, view } = this;
    for (const [from, to] of view.links) {
      if (to.start < view.start || from.end > view.end) continue;
      const isSelected = from.task.id === view.selected?.id;
      const [first, second] = [from, to].map((bar) => placeIn(bar.row, bar.beam));
      const isLegible = from.matches && first.hasHeadroom && (from.end - from.start + to.end - to.start) * view.scale > 8;
      if (!isLegible && !isSelected) continue;
      const [x1, x2, y1, y2] = [view.x(from.end), view.x(to.start), first.top, second.top];
      Object.assign(pen, { strokeStyle: isSelected ? INK.now : `${INK.text}b0`, lineWidth: isSelected ? 2 : 1.25 });
      pen.setLineDash([4, 3]);
      pen.beginPath();
      pen.moveTo(x1, y1);
      pen.bezierCurveTo(x1 + 8, y1 - 16, x2 - 8, y2 - 16, x2, y2);
      pen.stroke();
      this.box(INK.text, x1 - 2, y1 - 2, 4, 4);
      this.box(INK.text, x2 - 2, y2 - 2, 4, 4);
    }
    pen.setLineDash([]);
  }

  paintGhosts() {
    const { view } = this;
    for (const { antenna, beam, start, end, isOutage } of view.ghosts) {
      const colour = isOutage ? INK.outage : INK.window;
      for (const row of view.held.get(antenna) ?? []) {
        const { top, height } = placeIn(row, beam);
        this.band(`${colour}50`, start, end, top - 1, height + 2);
        this.outline(colour, start, end, top - 1, height + 2, [6, 3]);
      }
    }
  }

  paintAxis(ticks) {
    const { view } = this;
    this.box(INK.panel, 0, view.scrolled, view.width, AXIS_HEIGHT);
    this.box(INK.rule, 0, view.scrolled + AXIS_HEIGHT - 1, view.width, 1);
    for (const time of ticks) {
      const isMidnight = time % DAY === 0;
      const date = ticks.step > 7 * DAY ? iso(time).slice(0, 7) : day(time);
      const text = isMidnight ? date : clock(time).slice(0, ticks.step < 60 ? 8 : 5);
      const font = isMidnight ? "600 12px" : "500 12px";
      const left = view.x(time) - this.widthOf(text, font) / 2;
      if (left > view.gutter + 2) this.write([text], isMidnight ? INK.text : INK.dim, left, view.scrolled + 29, view.width - left - 2, font);
    }
  }

  paintNow() {
    const { view } = this;
    if (view.now === null) return;
    const x = view.x(view.now);
    this.box(INK.now, x - 1, view.scrolled + AXIS_HEIGHT - 4, 2, view.height);
    this.box(INK.now, x - 38, view.scrolled + 4, 38, 15);
    this.write(["NOW"], INK.dark, x - 34, view.scrolled + 12, 40, "700 11px");
    const [, frozenWidth] = this.edges(view.now, view.now + view.freeze);
    this.band(`${INK.frozen}40`, view.now, view.now + view.freeze, view.scrolled + 4, 15);
    const labelLeft = frozenWidth < 48 ? x + frozenWidth : x;
    if (view.freeze) this.write(["frozen"], INK.frozen, labelLeft + 5, view.scrolled + 12, 60, "500 11px");
  }

  paintNames(rows) {
    const { view } = this;
    const { gutter, indent } = view;
    this.box(INK.panel, 0, 0, gutter, view.height);
    this.paintStripes(rows, gutter);
    for (const { label, group, top, height } of rows) {
      const left = group.isNamed ? indent : NAME_MARGIN;
      const font = group.isNamed ? "400 12px" : NAME_FONT;
      this.writeName(label, INK.text, left, top + height / 2 + 1, gutter - left - 4, font);
    }
    for (const { relay, isNamed, rows: own } of new Set(rows.map(({ group }) => group))) {
      const middle = (own[0].top + own.at(-1).top + own.at(-1).height) / 2;
      if (isNamed) this.writeName(relay, INK.text, NAME_MARGIN, middle + 1, indent - NAME_MARGIN - 4, NAME_FONT);
    }
    this.box(INK.panel, 0, view.scrolled, gutter, AXIS_HEIGHT);
    const first = view.start + view.length / 50;
    this.write([`${iso(first).slice(0, 4)} UTC`], INK.dim, NAME_MARGIN, view.scrolled + 13, gutter, "500 11px");
    this.write([day(first)], INK.text, NAME_MARGIN, view.scrolled + 29, gutter);
    this.box(INK.rule, gutter - 1, 0, 1, view.height);
  }
}
