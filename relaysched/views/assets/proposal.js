// Draws a proposed plan over the present one: what a quote, or a drag, would change.
//
// A proposal has `changes` and `outages`. A change is a task's `spacecraft` and `label`, its pieces `before` and `after`,
// and a `kind` from PROPOSAL_INKS. An outage is an `antenna` with a `start` and an `end`, and may be one that `isLifted`.
// One that `isShownWhole` may be a week's worth, so the present plan is dimmed behind it.
"use strict";

const NO_PROPOSAL = { changes: [], outages: [] };
const PROPOSAL_INKS = { proposed: INK.window, moved: INK.text, displaced: INK.outage, refused: INK.outage };
// Below this width in pixels, outlines and trails would only be a tangle.
const NARROWEST_OUTLINE = 12;

const isSamePiece = (a, b) => a.antenna === b.antenna && a.beam === b.beam && a.start === b.start && a.end === b.end;
const piecesOnlyIn = (pieces, others) => pieces.filter((piece) => !others.some((other) => isSamePiece(piece, other)));

class ProposalPainter {
  constructor(pen, view) {
    Object.assign(this, { pen, view });
  }

  paint() {
    const { pen, view } = this;
    const { changes, outages, isShownWhole } = view.proposal;
    if (isShownWhole) pen.box(`${INK.panel}88`, 0, 0, view.width, view.height);
    for (const { start, end, isLifted, ...outage } of outages) {
      for (const place of this.placesOf(outage)) this.paintNew(isLifted ? INK.window : INK.outage, { start, end }, place);
    }
    for (const { before, after, spacecraft, kind } of changes) {
      for (const piece of piecesOnlyIn(before, after)) {
        for (const { top, height } of this.placesOf(piece, spacecraft)) {
          pen.band(`${INK.panel}a8`, piece.start, piece.end, top, height);
          if (!this.isSliver(piece)) pen.outline(PROPOSAL_INKS[kind], piece.start, piece.end, top, height, [], kind === "displaced" ? 2 : 1);
        }
      }
    }
    for (const change of changes.toSorted((a, b) => (b.kind === "moved") - (a.kind === "moved"))) this.paintChange(change);
  }

  isSliver({ start, end }) {
    return this.view.proposal.isShownWhole && (end - start) * this.view.scale < NARROWEST_OUTLINE;
  }

  placesOf(piece, spacecraft) {
    return this.view.layout.placesOf(piece, spacecraft).map(({ row, lane, lanes }) => placeIn(row, lane, lanes));
  }

  paintChange({ before, after, spacecraft, kind, label }) {
    const colour = PROPOSAL_INKS[kind];
    const left = piecesOnlyIn(before, after);
    // The event's own pieces are outlined even if they stay, to show that they do.
    (kind === "proposed" && !left.length ? after : piecesOnlyIn(after, before)).forEach((piece, index) => {
      const places = this.placesOf(piece, spacecraft);
      const [from] = left[index] ? this.placesOf(left[index], spacecraft) : [];
      if (from && places.length && !this.isSliver(piece)) this.paintTrail(colour, [left[index], from], [piece, places[0]]);
      for (const place of places) this.paintNew(colour, piece, place, label);
    });
    // A new booking often takes the lost one's place, so a lost sliver is drawn taller.
    for (const piece of kind === "displaced" ? left.filter((one) => this.isSliver(one)) : []) {
      for (const { top, height } of this.placesOf(piece, spacecraft)) this.pen.band(colour, piece.start, piece.end, top - 3, height + 6);
    }
  }

  paintNew(colour, { start, end }, { top, height }, label) {
    const { pen } = this;
    if (this.isSliver({ start, end })) return pen.band(colour === INK.text ? `${colour}b0` : colour, start, end, top, height);
    if (label) pen.band(`${INK.panel}c0`, start, end, top, height);
    pen.band(`${colour}48`, start, end, top - 1, height + 2);
    pen.outline(colour, start, end, top - 1, height + 2, [6, 3]);
    const [left, width] = pen.edges(start, end);
    if (label && height >= 9) pen.write([label], INK.now, left + 3, top + height / 2 + 0.5, width - 5, "600 10px");
  }

  // From the middle of the old place to the middle of the new one.
  paintTrail(colour, ...ends) {
    const { pen: { context }, view } = this;
    Object.assign(context, { strokeStyle: `${colour}c0`, lineWidth: 1.25 });
    context.beginPath();
    for (const [{ start, end }, { top, height }] of ends) context.lineTo(view.x((start + end) / 2), top + height / 2);
    context.stroke();
  }
}
