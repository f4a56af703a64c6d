// Draws a timeline onto a canvas. Every kind of thing has a shape or a pattern of its own, as well as a colour.
"use strict";

const INK = {
  panel: "#111823", stripe: "#141d2a", grid: "#223044", text: "#e6edf6", dim: "#93a4ba", dark: "#07101b",
  scheduled: "#56b4e9", completed: "#4c6886", stalled: "#9a8fc4", emergency: "#ffa630",
  outage: "#f2687a", frozen: "#a8d8ff", window: "#4fdca4", now: "#ffffff",
};
const AXIS_HEIGHT = 46;
const TICKS = [10, 30, 60, 300, 600, 900, 1800, 3600, 7200, 10800, 21600, 43200, 86400, 172800, 604800, 2592000];
const FONT = "Inter, system-ui, sans-serif";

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
    this.pen = timeline.canvas.getContext("2d");
    this.outagePattern = hatch(this.pen, `${INK.outage}99`, 10, true);
    this.frozenPattern = hatch(this.pen, `${INK.frozen}55`, 6, false);
  }

  paint() {
    const { pen, view } = this;
    pen.setTransform(devicePixelRatio, 0, 0, devicePixelRatio, 0, 0);
    pen.textBaseline = "middle";
    this.box(INK.panel, 0, 0, view.width, view.height);
    view.rows.forEach((_, index) => index % 2 || this.box(INK.stripe, 0, view.top(index), view.width, view.rowHeight));
    const ticks = this.ticks();
    for (const time of ticks) this.box(INK.grid, Math.round(view.x(time)), 0, 1, view.height);
    this.paintZones();
    view.rows.forEach((row, index) => this.paintRow(row, view.top(index)));
    this.paintLinks();
    this.paintGhosts();
    this.paintAxis(ticks);
    this.paintNow();
    this.paintNames();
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

  outline(colour, start, end, y, height, dashes = []) {
    const [left, width] = this.edges(start, end);
    if (width <= 0) return;
    Object.assign(this.pen, { strokeStyle: colour, lineWidth: 2 });
    this.pen.setLineDash(dashes);
    this.pen.strokeRect(left, y, width, height);
    this.pen.setLineDash([]);
  }

  // Writes the first of the texts that fits, and says whether one did.
  write(texts, colour, x, y, room, font = "600 12px") {
    this.pen.font = `${font} ${FONT}`;
    const text = texts.find((candidate) => this.pen.measureText(candidate).width <= room);
    this.pen.fillStyle = colour;
    if (text) this.pen.fillText(text, x, y);
    return Boolean(text);
  }

  ticks() {
    const { view } = this;
    const step = TICKS.find((length) => length * view.scale >= 84) ?? TICKS.at(-1);
    const times = [];
    for (let time = Math.ceil(view.start / step) * step; time < view.end; time += step) times.push(time);
    return times;
  }

  paintZones() {
    const { view } = this;
    if (view.selected) this.band("#ffffff10", view.selected.earliest, view.selected.latest, 0, view.height);
    if (view.now === null) return;
    this.band("#00000038", view.start - 1, view.now, 0, view.height);
    this.band(this.frozenPattern, view.now, view.now + view.freeze, 0, view.height);
  }

  paintRow(row, top) {
    const { view } = this;
    if (top + view.rowHeight < view.scrolled || top > view.scrolled + view.visibleHeight) return;
    for (const { start, end } of row.outages) {
      this.band(this.outagePattern, start, end, top + 3, view.rowHeight - 6);
      const [left, width] = this.edges(Math.max(start, view.start), end);
      if (width < 72) continue;
      this.box(INK.panel, left + width / 2 - 32, top + view.rowHeight / 2 - 9, 64, 18);
      this.write(["OUTAGE"], INK.outage, left + width / 2 - 25, top + view.rowHeight / 2, 60);
    }
    for (const { start, end } of view.windows.get(row.name) ?? []) this.band(INK.window, start, end, top + view.rowHeight - 7, 3);
    for (const bar of row.bars) {
      if (bar.busyTo > view.start && bar.busyFrom < view.end) this.paintBar(bar, top + view.rowHeight / 2);
    }
  }

  paintBar(bar, middle) {
    const { task, start, end } = bar;
    const height = this.view.barHeight;
    const [left, width] = this.edges(Math.max(start, this.view.start - 1), end);
    const colour = colourOf(task);
    this.band(colour, start, end, middle - height / 2, height);
    if ((bar.busyTo - bar.busyFrom) * this.view.scale > 6) {
      this.paintRamp(colour, bar.busyFrom, start, middle, height);
      this.paintRamp(colour, bar.busyTo, end, middle, height);
    }
    if (task.id === this.view.selected?.id) this.outline(INK.now, start, end, middle - height / 2 - 1, height + 2);
    if (task.emergency) this.write(["▲"], colour, left + width / 2 - 6, middle - height / 2 - 6, 20);
    else if (bar.isCut && width > 3) this.write(["✂"], INK.text, left + width - 8, middle - height / 2 - 6, 20);
    if (width < 14) return;
    const ink = colour === INK.completed ? INK.text : INK.dark;
    const mark = task.status === "scheduled" ? "" : `${STATUS_MARKS[task.status]} `;
    const lines = height >= 36 ? [middle - 8, middle + 9] : [middle];
    const named = this.write([mark + task.id + bar.part, task.id + bar.part, task.id], ink, left + 4, lines[0], width - 6);
    if (named && lines[1]) this.write([task.spacecraft], ink, left + 4, lines[1], width - 6, "400 11px");
    if (!named) this.writeUpright(task.id, ink, left + width / 2, middle + height / 2 - 3, height - 5);
  }

  writeUpright(text, colour, x, bottom, room) {
    this.pen.save();
    this.pen.translate(x, bottom);
    this.pen.rotate(-Math.PI / 2);
    ["600 11px", "600 10px"].some((font) => this.write([text], colour, 0, 0, room, font));
    this.pen.restore();
  }

  // Set-up rises toward the service and teardown falls away from it.
  paintRamp(colour, outer, inner, middle, height) {
    const { pen, view } = this;
    pen.fillStyle = `${colour}59`;
    pen.beginPath();
    pen.moveTo(view.x(outer), middle + height / 2);
    pen.lineTo(view.x(inner), middle + height / 2);
    pen.lineTo(view.x(inner), middle);
    pen.lineTo(view.x(outer), middle + height / 2 - 3);
    pen.fill();
  }

  paintLinks() {
    const { pen, view } = this;
    for (const [from, to] of view.links) {
      const isSelected = from.task.id === view.selected?.id;
      const isLegible = (from.end - from.start + to.end - to.start) * view.scale > 8;
      if (to.start < view.start || from.end > view.end || !(isLegible || isSelected)) continue;
      const [x1, x2] = [view.x(from.end), view.x(to.start)];
      const [y1, y2] = [from, to].map((bar) => view.top(bar.row) + (view.rowHeight - view.barHeight) / 2);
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
    for (const { antenna, start, end } of view.ghosts) {
      const row = view.rows.findIndex(({ name }) => name === antenna);
      if (row >= 0) this.outline(INK.window, start, end, view.top(row) + 4, view.rowHeight - 8, [6, 4]);
    }
  }

  paintAxis(ticks) {
    const { view } = this;
    this.box(INK.panel, 0, view.scrolled, view.width, AXIS_HEIGHT);
    this.box(INK.grid, 0, view.scrolled + AXIS_HEIGHT - 1, view.width, 1);
    for (const time of ticks) {
      const isMidnight = time % (24 * HOUR) === 0;
      const text = isMidnight ? iso(time).slice(0, 10) : clock(time).slice(0, ticks[1] - ticks[0] < 60 ? 8 : 5);
      const left = view.x(time) - 3.3 * text.length;
      if (left > view.gutter) this.write([text], isMidnight ? INK.text : INK.dim, left, view.scrolled + 33, 200, "500 12px");
    }
  }

  paintNow() {
    const { view } = this;
    if (view.now === null) return;
    const x = view.x(view.now);
    this.box(INK.now, x - 1, view.scrolled + AXIS_HEIGHT - 4, 2, view.height);
    this.box(INK.now, x - 38, view.scrolled + 4, 38, 17);
    this.write(["NOW"], INK.dark, x - 33, view.scrolled + 13, 40, "700 11px");
    const [, frozenWidth] = this.edges(view.now, view.now + view.freeze);
    this.band(`${INK.frozen}40`, view.now, view.now + view.freeze, view.scrolled + 4, 17);
    const labelLeft = frozenWidth < 44 ? x + frozenWidth : x;
    if (view.freeze) this.write(["frozen"], INK.frozen, labelLeft + 5, view.scrolled + 13, 60, "500 11px");
  }

  paintNames() {
    const { view } = this;
    this.box(INK.panel, 0, 0, view.gutter, view.height);
    view.rows.forEach(({ name, relay }, index) => {
      const middle = view.top(index) + view.rowHeight / 2;
      const showsRelay = relay !== name && view.rowHeight >= 44;
      this.write([name, `${name.slice(0, 14)}…`, `${name.slice(0, 6)}…`], INK.text, 14, middle - 8 * showsRelay, view.gutter - 18, "600 14px");
      if (showsRelay) this.write([relay], INK.dim, 14, middle + 10, view.gutter - 18, "400 11px");
    });
    this.box(INK.panel, 0, view.scrolled, view.gutter, AXIS_HEIGHT);
    this.write([`${iso(view.start + view.length / 50).slice(0, 10)} UTC`], INK.dim, 14, view.scrolled + 33, 200, "500 12px");
    this.box(INK.grid, view.gutter - 1, 0, 1, view.height);
  }
}
