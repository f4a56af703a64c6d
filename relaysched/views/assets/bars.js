// Draws what lies in the rows. Every kind of thing has a shape or a pattern of its own, as well as a colour.
"use strict";

const FILTERED_OUT = 0.16;
const GAP_FONT = "400 11px";

class BarPainter {
  constructor(pen, view) {
    Object.assign(this, { pen, view });
  }

  paintRow(row) {
    const { pen, view } = this;
    const isInView = ({ start, end }) => start < view.end && view.start < end;
    for (const outage of row.outagesDrawn.filter(isInView)) this.paintOutage(outage, row);
    for (const gap of row.gaps.filter(isInView)) this.paintGap(gap, row);
    for (const bar of row.bars) {
      if (bar.busyTo <= view.start || bar.busyFrom >= view.end) continue;
      pen.context.globalAlpha = bar.matches ? 1 : FILTERED_OUT;
      this.paintBar(bar, placeIn(row, bar.lane, bar.lanes));
    }
    pen.context.globalAlpha = 1;
  }

  // A line from one contact to the next, broken by the gap's length.
  paintGap({ start, end }, row) {
    const { pen, view } = this;
    const [left, width] = pen.edges(Math.max(start, view.start), end);
    if (width < 8) return;
    const y = Math.floor(row.top + row.height / 2);
    const text = span(end - start < 60 ? end - start : 60 * Math.round((end - start) / 60));
    const textWidth = pen.widthOf(text, GAP_FONT);
    const line = width >= textWidth + 16 ? (width - textWidth) / 2 - 4 : width / 2;
    for (const x of [left, left + width - line]) pen.box(`${INK.dim}70`, x, y, line, 1);
    pen.write([text], INK.dim, left + line + 4, y + 1, width - 16, GAP_FONT);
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
    const { task, start, end, paint, isFaded, staysOnLink } = bar;
    const { top, height } = place;
    const colour = isFaded ? paint.faded : paint.colour;
    const isWide = (bar.busyTo - bar.busyFrom) * view.scale > 6;
    const isTentative = statusAt(task, view.now) === "tentative";
    const hasLoss = bar.delivered_s < end - start;
    const ink = isTentative || isFaded || hasLoss ? INK.now : paint.ink;
    const fill = isTentative ? `${colour}55` : colour;
    pen.band(fill, start, end, top, height);
    if (staysOnLink) pen.band(fill, end, bar.busyTo, top + height / 4, height * 0.75);
    if (isWide && paint.texture) pen.band(pen.textures[ink][paint.texture], start, end, top, height);
    if (isTentative && isWide && height > 5) pen.outline(colour, start, end, top + 0.5, height - 1, [3, 2], 1);
    if (hasLoss) {
      pen.band(INK.dark, start + bar.delivered_s, end, top, height);
      pen.band(pen.lostPattern, start + bar.delivered_s, end, top, height);
    }
    if (isWide && bar.busyFrom < start) this.paintRamp(colour, bar.busyFrom, start, place);
    if (isWide && bar.busyTo > end && !staysOnLink) this.paintRamp(colour, bar.busyTo, end, place);
    if (task.emergency) pen.outline(INK.emergency, start, end, top, height, [], Math.min(3, height / 4));
    if (task.id === view.selected?.id) pen.outline(INK.now, start, end, top - 1, height + 2);
    if (isWide && isFixed(task)) this.paintPin(view.x(start), top + height / 2, Math.min(5, height / 2 + 1));
    if (task.id && bar.matches) this.paintLabel(bar, place, ink);
  }

  paintLabel(bar, { top, height, hasHeadroom }, ink) {
    const { pen, view } = this;
    const { task, start, end, isCut } = bar;
    const [left, width] = pen.edges(Math.max(start, view.start - 1), end);
    if (hasHeadroom && task.emergency) pen.write(["▲"], INK.emergency, left + width / 2 - 5, top - 6, 20);
    else if (hasHeadroom && isCut && width > 3) pen.write(["✂"], INK.text, left + width - 8, top - 6, 20);
    if (width < 10 || height < 9) return;
    const { oneLine, upper, lower } = (bar.labels ??= labelsOf(bar));
    const inset = isFixed(task) ? 8 : Math.min(4, width / 10);
    const [x, middle, room] = [left + inset, top + height / 2 + 0.5, width - inset - 1];
    const font = height < 18 || width < 48 ? "600 10px" : "600 12px";
    const hasTwoLines = height >= 32 && pen.write(lower, ink, x, middle + 8, room, "400 11px");
    const isUpright = height >= 40 && pen.widthOf(bar.names[0], font) > room && pen.widthOf(bar.names[0], "600 10px") <= height - 5;
    if (hasTwoLines) pen.write(upper, ink, x, middle - 7, room, font);
    else if (isUpright) pen.writeUpright(bar.names[0], ink, left + width / 2, top + height - 3);
    else pen.write(oneLine, ink, x, middle, room, font);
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
  paintArrayPieces() {
    const { pen, view } = this;
    for (const bars of view.layout.arrayPieces) {
      const [{ start, end, matches }] = bars;
      if (end < view.start || start > view.end || (end - start) * view.scale < 3) continue;
      const places = bars.map(({ row }) => placeIn(row));
      pen.context.globalAlpha = matches ? 1 : FILTERED_OUT;
      for (const { top, height } of places) pen.outline(INK.text, start, end, top - 0.5, height + 1, [], 1);
      pen.box(INK.text, view.x(start) - 1, places[0].top, 2, places.at(-1).top + places.at(-1).height - places[0].top);
    }
    pen.context.globalAlpha = 1;
  }

  // A dashed arc joins the pieces of a split task.
  paintSplits() {
    const { pen, view } = this;
    for (const [from, to] of view.layout.splits) {
      if (to.start < view.start || from.end > view.end) continue;
      const isSelected = from.task.id === view.selected?.id;
      const [first, second] = [from, to].map((bar) => placeIn(bar.row, bar.lane));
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
