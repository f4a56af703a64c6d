// Draws what lies in the rows. Every kind of thing has a shape or a pattern of its own, as well as a colour.
"use strict";

const FILTERED_OUT = 0.16;

class BarPainter {
  constructor(pen, view) {
    Object.assign(this, { pen, view });
  }

  paintRow(row) {
    const { pen, view } = this;
    for (const block of row.blocks) this.paintOutage(block, row);
    for (const bar of row.bars) {
      if (bar.busyTo <= view.start || bar.busyFrom >= view.end) continue;
      pen.context.globalAlpha = bar.matches ? 1 : FILTERED_OUT;
      this.paintBar(bar, placeIn(row, bar.beam));
    }
    pen.context.globalAlpha = 1;
  }

  // An array's own outage leaves its members in service, so it only edges their rows.
  paintOutage({ antenna, start, end }, row) {
    const { pen } = this;
    if (antenna !== row.name) return pen.band(pen.lostPattern, start, end, row.top + 1, 3);
    pen.band(pen.outagePattern, start, end, row.top + 1, row.height - 1);
    const [left, width] = pen.edges(Math.max(start, this.view.start), end);
    if (width < 72) return;
    const [x, y] = [left + width / 2, row.top + row.height / 2];
    pen.box(INK.panel, x - 30, y - 6, 60, 13);
    pen.write(["OUTAGE"], INK.outage, x - pen.widthOf("OUTAGE", "600 11px") / 2, y + 1, 60, "600 11px");
  }

  paintBar(bar, place) {
    const { pen, view } = this;
    const { task, start, end } = bar;
    const { top, height } = place;
    const colour = colourOf(task);
    const isWide = (bar.busyTo - bar.busyFrom) * view.scale > 6;
    const isTentative = standingOf(task, view.now) === "tentative";
    pen.band(isTentative ? `${colour}55` : colour, start, end, top, height);
    if (isTentative && isWide && height > 5) pen.outline(colour, start, end, top + 0.5, height - 1, [3, 2], 1);
    if (bar.delivered_s < end - start) {
      pen.band(INK.dark, start + bar.delivered_s, end, top, height);
      pen.band(pen.lostPattern, start + bar.delivered_s, end, top, height);
    }
    if (task.id === view.selected?.id) pen.outline(INK.now, start, end, top - 1, height + 2);
    if (isWide && bar.busyFrom < start) this.paintRamp(colour, bar.busyFrom, start, place);
    if (isWide && bar.busyTo > end) this.paintRamp(colour, bar.busyTo, end, place);
    if (isWide && isFixed(task)) this.paintPin(view.x(start), top + height / 2, Math.min(5, height / 2 + 1));
    if (task.id && bar.matches) this.paintLabel(bar, place, isTentative || colour === INK.completed || bar.delivered_s < end - start ? INK.text : INK.dark);
  }

  paintLabel({ task, start, end, part, isCut }, { top, height, hasHeadroom }, ink) {
    const { pen } = this;
    const [left, width] = pen.edges(Math.max(start, this.view.start - 1), end);
    if (hasHeadroom && task.emergency) pen.write(["▲"], colourOf(task), left + width / 2 - 5, top - 6, 20);
    else if (hasHeadroom && isCut && width > 3) pen.write(["✂"], INK.text, left + width - 8, top - 6, 20);
    if (width < 14 || height < 10) return;
    const marks = [task.status !== "scheduled" && STATUS_MARKS[task.status], !hasHeadroom && (task.emergency ? "▲" : isCut && "✂")];
    const marked = [...marks.filter(Boolean), task.id].join(" ");
    const [middle, inset] = [top + height / 2 + 0.5, isFixed(task) ? 8 : 4];
    const lines = height >= 36 ? [middle - 8, middle + 9] : [middle];
    const texts = [marked + part, marked, task.id, ...(task.emergency && !hasHeadroom ? ["▲"] : [])];
    const named = pen.write(texts, ink, left + inset, lines[0], width - inset - 2, height < 18 ? "600 10px" : "600 12px");
    if (named && lines[1]) pen.write([task.spacecraft], ink, left + inset, lines[1], width - inset - 2, "400 11px");
    if (!named && pen.widthOf(task.id, "600 10px") <= height - 5) pen.writeUpright(task.id, ink, left + width / 2, top + height - 3);
  }

  // Set-up rises toward the service and teardown falls away from it.
  paintRamp(colour, outer, inner, { top, height }) {
    const { pen } = this;
    const [from, to, bottom] = [this.view.x(outer), this.view.x(inner), top + height];
    if (height < 8) pen.box(`${colour}40`, from, top, to - from, height);
    else pen.polygon(`${colour}59`, [from, bottom], [to, bottom], [to, top + height / 2], [from, bottom - 2]);
  }

  paintPin(x, y, radius) {
    const { pen } = this;
    pen.polygon(INK.now, [x - radius, y], [x, y - radius], [x + radius, y], [x, y + radius]);
  }

  // An array's piece is framed on each member, and a line joins the frames across the rows between them.
  paintTies() {
    const { pen, view } = this;
    for (const bars of view.ties) {
      const [{ start, end, matches }] = bars;
      if (end < view.start || start > view.end || (end - start) * view.scale < 3) continue;
      const places = bars.map(({ row }) => placeIn(row));
      pen.context.globalAlpha = matches ? 1 : FILTERED_OUT;
      for (const { top, height } of places) pen.outline(INK.text, start, end, top - 0.5, height + 1, [], 1);
      pen.box(INK.text, view.x(start) - 1, places[0].top, 2, places.at(-1).top + places.at(-1).height - places[0].top);
    }
    pen.context.globalAlpha = 1;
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
      Object.assign(pen.context, { strokeStyle: isSelected ? INK.now : `${INK.text}b0`, lineWidth: isSelected ? 2 : 1.25 });
      pen.context.setLineDash([4, 3]);
      pen.context.beginPath();
      pen.context.moveTo(x1, y1);
      pen.context.bezierCurveTo(x1 + 8, y1 - 16, x2 - 8, y2 - 16, x2, y2);
      pen.context.stroke();
      pen.box(INK.text, x1 - 2, y1 - 2, 4, 4);
      pen.box(INK.text, x2 - 2, y2 - 2, 4, 4);
    }
    pen.context.setLineDash([]);
  }
}
