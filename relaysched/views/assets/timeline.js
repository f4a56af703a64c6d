// The plan over time, with zoom, pan and selection. It builds its own buttons, canvas and legend.
"use strict";

// An entry with a test appears only when some bar passes it.
const LEGEND = [
  ["service", "booked"],
  ["tentative", "tentative", (bar, now) => standingOf(bar.task, now) === "tentative"],
  ["ramp", "set-up, teardown"],
  ["served", "✓ served", (bar) => bar.task.status === "completed"],
  ["lost", "not delivered", (bar) => bar.delivered_s < bar.end - bar.start],
  ["urgent", "▲ emergency", (bar) => bar.task.emergency],
  ["stalled", "fell short", (bar) => colourOf(bar.task) === INK.stalled],
  ["busy", "others' bookings", (bar) => bar.task === SOMEONE_ELSES],
  ["array", "array", (bar) => bar.antenna !== bar.row.name],
  ["", "◆ pinned", (bar) => isFixed(bar.task)],
  ["link", "split", (bar) => bar.part],
  ["", "✂ cut", (bar) => bar.isCut],
  ["outage", "outage"],
];
const LIVE_LEGEND = [["frozen", "frozen"], ["window", "window"]];
const SOMEONE_ELSES = { id: "", status: "busy", setup_s: 0, teardown_s: 0 };
const SHORTEST_VIEW = 120;
const LONGEST_VIEW = 500 * DAY;
const NOW_AT_SHARE = 0.2;

class Timeline {
  constructor(container, { live = false, onSelect, onOutage = () => {} }) {
    Object.assign(this, { live, onSelect, onOutage, following: live, start: 0, now: null, freeze: 0, gutter: 140, indent: 0 });
    Object.assign(this, { rows: [], held: new Map(), links: [], ties: [], ghosts: [], windows: new Map(), selected: null, extent: null });
    Object.assign(this, { length: (innerWidth < 700 ? 2 : 6) * HOUR, matches: () => true });
    this.build(container);
    this.painter = new Painter(this);
    this.listen();
    new ResizeObserver(() => this.redraw()).observe(this.scroller);
  }

  get end() { return this.start + this.length; }
  get scale() { return (this.width - this.gutter) / this.length; }
  get bars() { return this.rows.flatMap((row) => row.bars); }
  x(time) { return this.gutter + (time - this.start) * this.scale; }
  timeAt(x) { return this.start + (x - this.gutter) / this.scale; }

  build(container) {
    this.followButton = this.live && button("Now", () => this.follow(true), { label: "Follow the present" });
    this.legend = el("div", "legend");
    const zoom = el("div", "zoom",
      button("−", () => this.zoom(1.5), { label: "Zoom out" }), button("+", () => this.zoom(1 / 1.5), { label: "Zoom in" }),
      button("All", () => this.fit(), { label: "Show everything" }), this.followButton);
    this.canvas = Object.assign(el("canvas"), { tabIndex: 0, role: "img", ariaLabel: "Antenna timeline. Arrow keys pan; plus and minus zoom." });
    this.scroller = el("div", "scroller", this.canvas);
    this.tip = Object.assign(el("div", "tip facts"), { hidden: true });
    container.querySelector(".tools").append(zoom);
    container.append(this.scroller, this.legend, this.tip);
    this.follow(this.live);
  }

  show(antennas, tasks, freeze) {
    this.rows = rowsFor(antennas);
    Object.assign(this, { freeze, held: rowsHeld(antennas, this.rows), links: [], ties: [] });
    for (const { name, outages, busy } of antennas) {
      for (const row of this.held.get(name)) row.blocks.push(...outages.map((outage) => ({ ...outage, antenna: name })));
      for (const period of busy) this.addBars(SOMEONE_ELSES, { ...period, antenna: name });
    }
    for (const task of tasks) this.addTask(task);
    const unbooked = this.live ? [] : tasks.filter((task) => !task.pieces.length).map((task) => [task.earliest, task.latest]);
    const spans = [...this.bars.map((bar) => [bar.busyFrom, bar.busyTo]), ...unbooked];
    this.extent = spans.length ? spans.reduce(([first, last], [from, to]) => [Math.min(first, from), Math.max(last, to)]) : null;
    this.scroller.style.setProperty("--comfortable-height", `${comfortableHeight(this.rows) || AXIS_HEIGHT}px`);
    this.showLegend();
    this.redraw();
  }

  addTask(task) {
    const count = task.pieces.length;
    const bars = task.pieces.map((piece, index) => this.addBars(task, {
      ...piece,
      part: count > 1 ? ` ${index + 1}/${count}` : "",
      isCut: task.cut && index === 0 && (count > 1 || piece.end - piece.start < task.duration_s),
    })).filter(Boolean);
    bars.slice(1).forEach((bar, index) => this.links.push([bars[index], bar]));
    if (task.id === this.selected?.id) this.selected = task;
  }

  // A bar in each row that the piece holds. Returns the topmost.
  addBars(task, piece) {
    const shared = { part: "", ...piece, task, busyFrom: piece.start - task.setup_s, busyTo: piece.end + task.teardown_s, matches: this.passes(task) };
    const bars = (this.held.get(piece.antenna) ?? []).map((row) => ({ ...shared, row }));
    for (const bar of bars) bar.row.bars.push(bar);
    if (bars.length > 1) this.ties.push(bars);
    return bars[0];
  }

  showLegend() {
    const { bars } = this;
    const entries = [...LEGEND, ...(this.live ? LIVE_LEGEND : [])].filter(([, , test]) => !test || bars.some((bar) => test(bar, this.now)));
    this.legend.replaceChildren(...entries.map(([kind, text]) => el("span", "", kind && el("i", `swatch ${kind}`), text)));
  }

  passes(task) {
    return task === SOMEONE_ELSES || this.matches(task);
  }

  // Tasks that fail the test fade, so that what is free and what is taken stays true.
  filter(matches) {
    this.matches = matches;
    for (const bar of this.bars) bar.matches = this.passes(bar.task);
    this.redraw();
  }

  setNow(now) {
    this.now = now;
    if (this.following) this.start = now - NOW_AT_SHARE * this.length;
    this.redraw();
  }

  select(task, windows = new Map()) {
    Object.assign(this, { selected: task, windows });
    this.redraw();
  }

  setGhosts(periods) {
    this.ghosts = periods;
    if (periods.length) this.reveal(periods[0]);
    this.redraw();
  }

  reveal({ antenna, start, end }) {
    const row = this.held.get(antenna)?.[0];
    const isHidden = row && (row.top < this.scrolled + AXIS_HEIGHT || row.top + row.height > this.scrolled + this.visibleHeight);
    if (isHidden) this.scroller.scrollTop = row.top - this.visibleHeight / 2;
    if (start >= this.start && end <= this.end) return;
    const length = Math.max(this.length, 1.5 * (end - start));
    this.look((start + end - length) / 2, length);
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
  }

  // The bar under the pointer, or else the outage, which is the one without a `task`.
  thingAt({ offsetX, offsetY }) {
    const row = this.rows.find(({ top, height }) => top <= offsetY && offsetY < top + height);
    if (!row || offsetX <= this.gutter || offsetY < this.scrolled + AXIS_HEIGHT) return null;
    const [time, reach] = [this.timeAt(offsetX), 2 / this.scale];
    const beam = 1 + Math.floor(((offsetY - row.top) / row.height) * row.beams);
    const inLane = row.bars.filter((bar) => (bar.beam ?? beam) === beam);
    const covers = ({ start, end }) => start <= time && time < end;
    return inLane.find(covers) ?? inLane.find((bar) => bar.busyFrom - reach <= time && time < bar.busyTo + reach) ?? row.blocks.find(covers) ?? null;
  }

  pick(event) {
    const thing = this.thingAt(event);
    if (thing && !thing.task) this.onOutage(thing);
    else this.onSelect(thing?.task.id ? thing.task : null);
    this.showTip(this.live ? null : thing, event); // A finger cannot hover, and the report has no other place for the facts.
  }

  listen() {
    const { canvas } = this;
    let drag = null;
    canvas.onpointerdown = (event) => {
      drag = { x: event.clientX, start: this.start, moved: false };
      canvas.setPointerCapture(event.pointerId);
    };
    canvas.onpointermove = (event) => {
      if (drag) drag.moved ||= Math.abs(event.clientX - drag.x) > 4;
      if (drag?.moved) this.look(drag.start - (event.clientX - drag.x) / this.scale, this.length);
      this.showTip(drag ? null : this.thingAt(event), event);
    };
    canvas.onpointerup = (event) => {
      if (drag && !drag.moved) this.pick(event);
      drag = null;
    };
    canvas.onpointercancel = () => (drag = null);
    canvas.onpointerleave = (event) => event.pointerType === "touch" || this.showTip(null);
    canvas.addEventListener("wheel", (event) => this.onWheel(event), { passive: false });
    canvas.onkeydown = (event) => this.onKey(event);
    this.scroller.onscroll = () => this.redraw();
    addEventListener("scroll", () => this.showTip(null));
  }

  onWheel(event) {
    if (event.offsetX < this.gutter) return; // Over the names, the wheel scrolls the rows.
    event.preventDefault();
    if (Math.abs(event.deltaX) > Math.abs(event.deltaY)) this.look(this.start + event.deltaX / this.scale, this.length);
    else this.zoom(Math.exp(event.deltaY / 500), this.timeAt(event.offsetX));
  }

  onKey(event) {
    const pan = { ArrowLeft: -0.1, ArrowRight: 0.1 }[event.key];
    const factor = { "+": 1 / 1.5, "=": 1 / 1.5, "-": 1.5 }[event.key];
    if (pan) this.look(this.start + pan * this.length, this.length);
    if (factor && !event.ctrlKey && !event.metaKey) this.zoom(factor);
    if (event.key === "Escape" && !this.live) this.onSelect(null);
  }

  showTip(thing, event) {
    this.tip.hidden = !thing;
    this.canvas.style.cursor = thing && thing.task !== SOMEONE_ELSES ? "pointer" : "grab";
    if (!thing) return;
    const nameless = () => [el("strong", "", thing.task ? "Booked by someone else" : "Outage"), pieceLine(thing)];
    this.tip.replaceChildren(...(thing.task?.id ? taskFacts(thing.task, this.now, 4) : nameless()));
    const [width, height] = [this.tip.offsetWidth, this.tip.offsetHeight];
    const fitsBelow = event.clientY + 18 + height < innerHeight;
    this.tip.style.left = `${Math.max(0, Math.min(event.clientX + 14, innerWidth - width - 8))}px`;
    this.tip.style.top = `${Math.max(0, fitsBelow ? event.clientY + 18 : event.clientY - height - 12)}px`;
  }
}
