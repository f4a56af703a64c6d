// A row per antenna, with zoom, pan and selection. It builds its own toolbar, legend and canvas.
"use strict";

const LEGEND = [
  ["service", "service"], ["ramp", "set-up, teardown"], ["served", "✓ served"], ["urgent", "▲ emergency"],
  ["stalled", "✕ fell short"],
  ["link", "split"], ["", "✂ cut"], ["outage", "outage"], ["frozen", "frozen"], ["window", "window"],
];
const SHORTEST_VIEW = 120;
const LONGEST_VIEW = 500 * 24 * HOUR;
const NOW_AT_SHARE = 0.2;

class Timeline {
  constructor(container, { live = false, onSelect = () => {} } = {}) {
    Object.assign(this, { live, onSelect, following: live, start: 0, length: 6 * HOUR, now: null, freeze: 0, gutter: 140 });
    Object.assign(this, { rows: [], links: [], ghosts: [], windows: new Map(), selected: null, extent: null });
    this.build(container);
    this.painter = new Painter(this);
    this.listen();
    new ResizeObserver(() => this.redraw()).observe(this.scroller);
  }

  get end() { return this.start + this.length; }
  get scale() { return (this.width - this.gutter) / this.length; }
  x(time) { return this.gutter + (time - this.start) * this.scale; }
  timeAt(x) { return this.start + (x - this.gutter) / this.scale; }
  top(row) { return AXIS_HEIGHT + row * this.rowHeight; }

  build(container) {
    const button = (text, label, act) => Object.assign(el("button", "", text), { type: "button", title: label, ariaLabel: label, onclick: act });
    this.followButton = this.live && button("Follow now", "Follow the present", () => this.follow(true));
    const legend = LEGEND.filter(([kind]) => this.live || !["frozen", "window"].includes(kind));
    const tools = el("div", "tools",
      el("div", "legend", ...legend.map(([kind, text]) => el("span", "", kind && el("i", `swatch ${kind}`), text))),
      button("−", "Zoom out", () => this.zoom(1.5)), button("+", "Zoom in", () => this.zoom(1 / 1.5)),
      button("All", "Show everything", () => this.fit()), this.followButton);
    this.canvas = Object.assign(el("canvas"), { tabIndex: 0, role: "img", ariaLabel: "Antenna timeline. Arrow keys pan; plus and minus zoom." });
    this.scroller = el("div", "scroller", this.canvas);
    this.tip = Object.assign(el("div", "tip facts"), { hidden: true });
    container.append(tools, this.scroller, this.tip);
    this.follow(this.live);
  }

  show(antennas, tasks, freeze) {
    this.freeze = freeze;
    this.rows = antennas.map((antenna) => ({ ...antenna, bars: [] }));
    this.rows.sort((a, b) => inNaturalOrder(a.relay, b.relay) || inNaturalOrder(a.name, b.name));
    const rowOf = new Map(this.rows.map(({ name }, index) => [name, index]));
    let [first, last] = [Infinity, -Infinity];
    this.links = [];
    for (const task of tasks) {
      const bars = task.pieces.map((piece, index) => ({
        ...piece, task, row: rowOf.get(piece.antenna), busyFrom: piece.start - task.setup_s, busyTo: piece.end + task.teardown_s,
        part: task.pieces.length > 1 ? ` ${index + 1}/${task.pieces.length}` : "",
        isCut: task.cut && index === 0 && (task.pieces.length > 1 || piece.end - piece.start < task.duration_s),
      })).filter((bar) => bar.row !== undefined);
      bars.forEach((bar, index) => {
        this.rows[bar.row].bars.push(bar);
        if (index) this.links.push([bars[index - 1], bar]);
        [first, last] = [Math.min(first, bar.busyFrom), Math.max(last, bar.busyTo)];
      });
      if (task.id === this.selected?.id) this.selected = task;
      if (!bars.length && !this.live) [first, last] = [Math.min(first, task.earliest), Math.max(last, task.latest)];
    }
    this.extent = first < last ? [first, last] : null;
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

  setGhosts(pieces) {
    this.ghosts = pieces;
    if (pieces.length) this.reveal(pieces[0].start, pieces.at(-1).end);
    this.redraw();
  }

  reveal(start, end) {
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
    this.rowHeight = Math.min(130, Math.max(30, (this.visibleHeight - AXIS_HEIGHT) / Math.max(1, this.rows.length)));
    this.barHeight = Math.round(Math.min(54, 0.55 * this.rowHeight));
    this.height = Math.max(this.visibleHeight, Math.floor(this.top(this.rows.length)));
    const [width, height] = [this.width, this.height].map((size) => Math.round(size * devicePixelRatio));
    if (canvas.width !== width || canvas.height !== height) {
      Object.assign(canvas, { width, height });
      canvas.style.height = `${this.height}px`;
    }
    if (this.width > this.gutter) this.painter.paint();
  }

  taskAt({ offsetX, offsetY }) {
    const time = this.timeAt(offsetX);
    const bars = offsetX > this.gutter ? this.rows[Math.floor((offsetY - AXIS_HEIGHT) / this.rowHeight)]?.bars : [];
    return bars?.find((bar) => bar.busyFrom <= time && time < bar.busyTo + 1 / this.scale)?.task ?? null;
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
      this.showTip(drag ? null : this.taskAt(event), event);
    };
    canvas.onpointerup = (event) => {
      if (drag && !drag.moved) this.onSelect(this.taskAt(event));
      drag = null;
    };
    canvas.onpointercancel = () => (drag = null);
    canvas.onpointerleave = () => this.showTip(null);
    canvas.addEventListener("wheel", (event) => this.onWheel(event), { passive: false });
    canvas.onkeydown = (event) => this.onKey(event);
    this.scroller.onscroll = () => this.redraw();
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
    if (event.key === "Escape") this.onSelect(null);
  }

  showTip(task, event) {
    this.tip.hidden = !task;
    this.canvas.style.cursor = task ? "pointer" : "grab";
    if (!task) return;
    this.tip.replaceChildren(...taskFacts(task));
    this.tip.style.left = `${Math.max(0, Math.min(event.clientX + 14, innerWidth - this.tip.offsetWidth - 8))}px`;
    this.tip.style.top = `${Math.min(event.clientY + 18, innerHeight - this.tip.offsetHeight - 8)}px`;
  }
}
