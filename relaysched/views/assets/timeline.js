// The plan over time: which part is in view, how it is sorted and coloured, and what is selected or proposed.
// It builds its own buttons, canvas and legend.
"use strict";

const SHORTEST_VIEW = 120;
const LONGEST_VIEW = 500 * DAY;
const NOW_AT_SHARE = 0.2;

const usualViewLength = () => (innerWidth < 700 ? 2 : 6) * HOUR;

function chooser(name, label, options, onChange) {
  const select = el("select", "", ...options.map(([value, text]) => new Option(text, value)));
  return Object.assign(select, { name, ariaLabel: label, title: label, onchange: onChange });
}

class Timeline {
  // `onDraw` is called after each frame. The other handlers are those of `Gestures`.
  constructor(container, { live = false, onDraw = () => {}, ...handlers }) {
    Object.assign(this, { live, onDraw, following: live, start: 0, now: null, freeze: 0, gutter: 140, indent: 0, extent: null });
    Object.assign(this, { selected: null, windows: new Map(), windowsOf: null, visibility: new Map(), proposal: NO_PROPOSAL });
    Object.assign(this, { length: usualViewLength(), matches: () => true, schemes: colourSchemes() });
    this.build(container, handlers);
    this.painter = new Painter(this);
    this.show([], [], 0);
    new ResizeObserver(() => this.redraw()).observe(this.scroller);
  }

  get end() { return this.start + this.length; }
  get scale() { return (this.width - this.gutter) / this.length; }
  get rows() { return this.layout.rows; }
  get held() { return this.byAntenna.held; }
  get bars() { return this.rows.flatMap((row) => row.bars); }
  get rowsBy() { return this.rowChooser.value; }
  get colouredBy() { return this.colourChooser.value; }
  x(time) { return this.gutter + (time - this.start) * this.scale; }
  timeAt(x) { return this.start + (x - this.gutter) / this.scale; }

  build(container, handlers) {
    this.rowChooser = chooser("rows", "What a row stands for", [["antenna", "Antenna rows"], ["spacecraft", "Spacecraft rows"]], () => this.arrange());
    this.colourChooser = chooser("colour", "What a colour stands for", Object.keys(this.schemes).map((name) => [name, `Colour by ${name}`]), () => this.arrange());
    this.followButton = this.live && button("Now", () => this.follow(true), { label: "Follow the present" });
    container.querySelector(".tools").append(el("div", "view", this.rowChooser,
      button("−", () => this.zoom(1.5), { label: "Zoom out" }), button("+", () => this.zoom(1 / 1.5), { label: "Zoom in" }),
      button("All", () => this.fit(), { label: "Show everything" }), this.followButton));
    this.canvas = Object.assign(el("canvas"), { tabIndex: 0, role: "img", ariaLabel: "Timeline. Arrow keys pan; plus and minus zoom." });
    this.scroller = Object.assign(el("div", "scroller", this.canvas), { onscroll: () => this.redraw() });
    this.legend = new Legend(this.colourChooser);
    container.append(this.scroller, this.legend.node, new Gestures(this, handlers).tip);
    this.follow(this.live);
  }

  show(antennas, tasks, freeze) {
    Object.assign(this, { freeze, byAntenna: new AntennaLayout(antennas, tasks), booked: tasks.filter((task) => task.pieces.length) });
    if (this.selected) this.selected = tasks.find(({ id }) => id === this.selected.id) ?? this.selected;
    const unbooked = this.live ? [] : tasks.filter((task) => !task.pieces.length).map((task) => [task.earliest, task.latest]);
    const spans = [...this.byAntenna.rows.flatMap((row) => row.bars.map((bar) => [bar.busyFrom, bar.busyTo])), ...unbooked];
    this.extent = spans.length ? spans.reduce(([first, last], [from, to]) => [Math.min(first, from), Math.max(last, to)]) : null;
    this.arrange();
  }

  // By spacecraft, the periods in which some antenna can see it.
  showVisibility(visibility) {
    this.visibility = visibility;
    this.arrange();
  }

  // Sorts the bars into the chosen kind of row, and gives each its paint and its names.
  arrange() {
    const { colouredBy } = this;
    this.layout = this.rowsBy === "antenna" ? this.byAntenna : new SpacecraftLayout(this.byAntenna, this.visibility);
    const [scheme, { bars, layout }] = [this.schemes[colouredBy], this];
    const paints = scheme.learn(this.booked);
    const names = shortForms(bars.map((bar) => layout.nameOn(bar, colouredBy)));
    for (const bar of bars) {
      const { task } = bar;
      bar.paint = task === SOMEONE_ELSES ? OTHERS_PAINT : scheme.of(task);
      bar.isFaded = colouredBy !== "status" && task !== SOMEONE_ELSES && task.status !== "scheduled";
      Object.assign(bar, { names: names.get(layout.nameOn(bar, colouredBy)), labels: null });
    }
    this.scroller.style.setProperty("--comfortable-height", `${comfortableHeight(this.rows)}px`);
    this.legend.showColours(bars.some(({ paint }) => paint === OTHERS_PAINT) ? [...paints, OTHERS_PAINT] : paints);
    this.legend.showMarks(this);
    this.filter(this.matches);
    // The pointer may come before the next frame does.
    if (this.visibleHeight) layOut(this.rows, this.visibleHeight - 1);
  }

  // Tasks that fail the test fade, so that what is free and what is taken stays true.
  filter(matches) {
    this.matches = matches;
    for (const bar of this.bars) bar.matches = bar.task === SOMEONE_ELSES || matches(bar.task);
    this.redraw();
  }

  setNow(now) {
    this.now = now;
    if (this.following) this.start = now - NOW_AT_SHARE * this.length;
    this.redraw();
  }

  // `windows` are those that the task, or a request for `spacecraft`, may use, by antenna.
  select(task, windows = new Map(), spacecraft = task?.spacecraft) {
    Object.assign(this, { selected: task, windows, windowsOf: spacecraft });
    this.redraw();
  }

  // What is tinted in a row: the selection's usable windows, or else when the row's spacecraft is visible.
  windowsIn(row) {
    const usable = [...this.windows].filter(([antenna]) => this.layout.placesOf({ antenna }, this.windowsOf).some((place) => place.row === row));
    return usable.length ? mergedPeriods(usable.flatMap(([, periods]) => periods)) : row.visible;
  }

  // Draws a proposed plan over the present one; proposal.js says what that holds.
  // A longer legend may shift the rows, which must not happen under a drag.
  propose(proposal = NO_PROPOSAL, { isDragged = false } = {}) {
    this.proposal = { ...NO_PROPOSAL, ...proposal };
    if (!isDragged) this.legend.showMarks(this);
    this.redraw();
  }

  revealRow(piece, spacecraft) {
    this.draw();
    const [{ row } = {}] = this.layout.placesOf(piece, spacecraft);
    const isHidden = row && (row.top < this.scrolled + AXIS_HEIGHT || row.top + row.height > this.scrolled + this.visibleHeight);
    if (isHidden) this.scroller.scrollTop = row.top - this.visibleHeight / 2;
  }

  // `margin` is the least room at either side, as a share of the piece's length.
  reveal(piece, spacecraft, { margin = 0.25 } = {}) {
    const { start, end } = piece;
    this.revealRow(piece, spacecraft);
    if (start >= this.start && end <= this.end) return;
    const length = Math.max(this.length, (1 + 2 * margin) * (end - start));
    this.look((start + end - length) / 2, length);
  }

  // Like `reveal`, but also zooms in from a view of days.
  focus(piece, spacecraft) {
    if (this.length > usualViewLength()) this.zoom(usualViewLength() / this.length, piece.start);
    this.reveal(piece, spacecraft);
  }

  look(start, length) {
    this.follow(false);
    this.length = Math.min(Math.max(length, SHORTEST_VIEW), LONGEST_VIEW);
    this.start = start;
    this.redraw();
  }

  fit() {
    if (!this.extent) return;
    const length = this.extent[1] - this.extent[0];
    this.look(this.extent[0] - 0.01 * length, 1.02 * length);
  }

  follow(following) {
    this.following = following;
    if (this.followButton) this.followButton.ariaPressed = String(following);
    if (following && this.now !== null) this.setNow(this.now);
  }

  zoom(factor, around = this.start + this.length / 2) {
    const { following } = this;
    const length = Math.min(Math.max(this.length * factor, SHORTEST_VIEW), LONGEST_VIEW);
    this.look(around - ((around - this.start) * length) / this.length, length);
    this.follow(following);
  }

  redraw() {
    this.frame ??= requestAnimationFrame(() => this.draw());
  }

  draw() {
    this.frame = null;
    const { canvas, scroller } = this;
    Object.assign(this, { width: scroller.clientWidth, visibleHeight: scroller.clientHeight, scrolled: scroller.scrollTop });
    Object.assign(this, this.painter.measureGutter());
    // The pixel that rounding may add must not bring a scroll bar.
    this.height = Math.max(this.visibleHeight - 1, layOut(this.rows, this.visibleHeight - 1));
    const [width, height] = [this.width, this.height].map((size) => Math.round(size * devicePixelRatio));
    if (canvas.width !== width || canvas.height !== height) {
      Object.assign(canvas, { width, height });
      canvas.style.height = `${this.height}px`;
    }
    if (this.width > this.gutter) this.painter.paint();
    this.onDraw();
  }

  rowAt(y) {
    return y >= this.scrolled + AXIS_HEIGHT && this.rows.find(({ top, height }) => top <= y && y < top + height);
  }

  // The bar under the pointer, or else the outage or the gap. Only a bar has a `task`.
  thingAt({ offsetX, offsetY }) {
    const row = this.rowAt(offsetY);
    if (!row || offsetX <= this.gutter) return null;
    const [time, slack] = [this.timeAt(offsetX), 2 / this.scale];
    const inLane = row.bars.filter(({ lane, lanes }) => !lane || lane === laneAt(row, offsetY, lanes));
    const covers = ({ start, end }) => start <= time && time < end;
    const isNear = (bar) => bar.busyFrom - slack <= time && time < bar.busyTo + slack;
    return inLane.find(covers) ?? inLane.find(isNear) ?? row.outagesDrawn.find(covers) ?? row.gaps.find(covers) ?? null;
  }
}
