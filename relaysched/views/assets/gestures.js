// The pointer and the keyboard on the timeline: hovering, clicking, dragging and zooming.
"use strict";

const DRAG_FROM_PX = 4;

// A drag has `move`, which may return lines for the tooltip, and optionally `drop` and `cancel`. This is the usual one.
function panFrom(view, { offsetX }) {
  const { start } = view;
  return { move: (event) => view.look(start - (event.offsetX - offsetX) / view.scale, view.length) };
}

function tipFor(thing, now) {
  if (thing.task?.id) return taskFacts(thing.task, now, { mostPieces: 4 });
  if (thing.isGap) return [el("strong", "", `No contact for ${span(thing.end - thing.start)}`), el("div", "dim", periodText(thing, 8))];
  return [el("strong", "", thing.task ? "Booked by someone else" : "Outage"), pieceLine(thing)];
}

class Gestures {
  // `dragOf` may return a drag for a bar, in place of panning.
  constructor(view, { onSelect, onOutage = () => {}, dragOf = () => null }) {
    Object.assign(this, { view, onSelect, onOutage, dragOf, press: null });
    this.tip = Object.assign(el("div", "tip facts"), { hidden: true });
    const { canvas } = view;
    canvas.onpointerdown = (event) => this.onPress(event);
    canvas.onpointermove = (event) => this.onMove(event);
    canvas.onpointerup = (event) => this.onRelease(event);
    canvas.onpointercancel = () => this.cancel();
    canvas.onpointerleave = (event) => event.pointerType === "touch" || this.showTip(null);
    canvas.onkeydown = (event) => this.onKey(event);
    canvas.addEventListener("wheel", (event) => this.onWheel(event), { passive: false });
    // A finger that drags a bar must not scroll the page.
    canvas.addEventListener("touchmove", (event) => this.press?.drag.drop && event.preventDefault(), { passive: false });
    addEventListener("scroll", () => this.showTip(null));
  }

  onPress(event) {
    if (event.button !== 0 || !event.isPrimary) return;
    const thing = this.view.thingAt(event);
    const drag = (thing?.task && !event.shiftKey && this.dragOf(thing, event)) || panFrom(this.view, event);
    this.press = { x: event.clientX, y: event.clientY, drag, hasMoved: false };
    this.view.canvas.setPointerCapture(event.pointerId);
  }

  onMove(event) {
    const { press, view } = this;
    if (press) {
      press.hasMoved ||= Math.hypot(event.clientX - press.x, event.clientY - press.y) > DRAG_FROM_PX;
      return this.showTip(press.hasMoved && press.drag.move(event), event);
    }
    const thing = view.thingAt(event);
    view.canvas.style.cursor = !thing || thing.isGap || thing.task === SOMEONE_ELSES ? "grab" : "pointer";
    this.showTip(thing && tipFor(thing, view.now), event);
  }

  onRelease(event) {
    const { press } = this;
    this.press = null;
    this.showTip(null);
    if (press?.hasMoved) press.drag.drop?.();
    else if (press) this.pick(event);
  }

  cancel() {
    if (this.press?.hasMoved) this.press.drag.cancel?.();
    this.press = null;
    this.showTip(null);
  }

  pick(event) {
    const { view } = this;
    const thing = view.thingAt(event);
    if (thing && !thing.task && !thing.isGap) this.onOutage(thing);
    else this.onSelect(thing?.task?.id ? thing.task : null);
    // A finger cannot hover, and the report has no other place for the facts.
    if (thing && (!view.live || thing.isGap)) this.showTip(tipFor(thing, view.now), event);
  }

  onWheel(event) {
    const { view } = this;
    if (event.offsetX < view.gutter) return; // Over the names, the wheel scrolls the rows.
    event.preventDefault();
    if (Math.abs(event.deltaX) > Math.abs(event.deltaY)) view.look(view.start + event.deltaX / view.scale, view.length);
    else view.zoom(Math.exp(event.deltaY / 500), view.timeAt(event.offsetX));
  }

  onKey(event) {
    const { view } = this;
    const pan = { ArrowLeft: -0.1, ArrowRight: 0.1 }[event.key];
    const factor = { "+": 1 / 1.5, "=": 1 / 1.5, "-": 1.5 }[event.key];
    if (pan) view.look(view.start + pan * view.length, view.length);
    if (factor && !event.ctrlKey && !event.metaKey) view.zoom(factor);
    if (event.key !== "Escape") return;
    if (this.press) {
      event.stopPropagation();
      this.cancel();
    } else if (!view.live) this.onSelect(null);
  }

  showTip(lines, event) {
    const { tip } = this;
    tip.hidden = !lines;
    if (!lines) return;
    tip.replaceChildren(...lines);
    const [width, height] = [tip.offsetWidth, tip.offsetHeight];
    const fitsBelow = event.clientY + 18 + height < innerHeight;
    tip.style.left = `${Math.max(0, Math.min(event.clientX + 14, innerWidth - width - 8))}px`;
    tip.style.top = `${Math.max(0, fitsBelow ? event.clientY + 18 : event.clientY - height - 12)}px`;
  }
}
