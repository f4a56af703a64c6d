// Draws shapes and text onto a timeline's canvas. `start` and `end` are times; all else is in pixels.
"use strict";

const FONT = "Inter, system-ui, sans-serif";

// A pattern of square tiles, each with these lines, given as [x1, y1, x2, y2].
function pattern(context, colour, size, lines, lineWidth = 1) {
  const tile = Object.assign(document.createElement("canvas"), { width: size, height: size });
  const tileContext = Object.assign(tile.getContext("2d"), { strokeStyle: colour, lineWidth });
  for (const [x1, y1, x2, y2] of lines) {
    tileContext.moveTo(x1, y1);
    tileContext.lineTo(x2, y2);
  }
  tileContext.stroke();
  return context.createPattern(tile, "repeat");
}

class Pen {
  constructor(timeline) {
    this.view = timeline;
    this.context = timeline.canvas.getContext("2d", { alpha: false });
    this.outagePattern = pattern(this.context, `${INK.outage}99`, 10, [[0, 10, 10, 0], [0, 0, 10, 10]]);
    this.frozenPattern = pattern(this.context, `${INK.frozen}55`, 6, [[0, 6, 6, 0]]);
    this.lostPattern = pattern(this.context, INK.outage, 4, [[0, 4, 4, 0]]);
    // A texture is light under dark text and dark under light text, so that it never blurs a label.
    const textures = (colour) => ({
      striped: pattern(this.context, colour, 8, [[-2, -2, 10, 10], [6, -2, 10, 2], [-2, 6, 2, 10]], 2.5),
      dotted: pattern(this.context, colour, 5, [[1, 2, 3, 2]], 2),
      ruled: pattern(this.context, colour, 5, [[0, 1, 5, 1]], 2),
    });
    this.textures = { [INK.dark]: textures("#ffffff80"), [INK.now]: textures("#00000060") };
    this.widths = new Map();
  }

  beginFrame() {
    this.context.setTransform(devicePixelRatio, 0, 0, devicePixelRatio, 0, 0);
    this.context.textBaseline = "middle";
    this.font = null; // A canvas that is resized forgets its font.
  }

  box(fill, x, y, width, height) {
    this.context.fillStyle = fill;
    this.context.fillRect(x, y, width, height);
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
    Object.assign(this.context, { strokeStyle: colour, lineWidth });
    this.context.setLineDash(dashes);
    this.context.strokeRect(left, y, width, height);
    this.context.setLineDash([]);
  }

  useFont(font) {
    if (font !== this.font) this.context.font = `${font} ${FONT}`;
    this.font = font;
  }

  // Measuring is the slowest part of a frame, and the same names come back in each.
  widthOf(text, font) {
    const key = `${font} ${text}`;
    if (this.widths.size > 20000) this.widths.clear();
    if (!this.widths.has(key)) {
      this.useFont(font);
      this.widths.set(key, this.context.measureText(text).width);
    }
    return this.widths.get(key);
  }

  // Writes the first of the texts that fits, and says whether one did.
  write(texts, colour, x, y, room, font = "600 12px") {
    const text = texts.find((candidate) => this.widthOf(candidate, font) <= room);
    if (!text) return false;
    this.useFont(font);
    this.context.fillStyle = colour;
    this.context.fillText(text, x, y);
    return true;
  }

  // Names tend to differ at their ends, so a long one loses its middle.
  writeName(name, colour, x, y, room, font) {
    const shortened = [20, 14, 10, 8, 6, 4, 2].map((kept) => `${name.slice(0, kept / 2)}…${name.slice(-kept / 2)}`);
    this.write([name, ...shortened], colour, x, y, room, font);
  }

  writeUpright(text, colour, x, bottom) {
    this.useFont("600 10px");
    this.context.save();
    this.context.translate(x, bottom);
    this.context.rotate(-Math.PI / 2);
    this.write([text], colour, 0, 0, Infinity, "600 10px");
    this.context.restore();
  }

  polygon(fill, ...corners) {
    this.context.fillStyle = fill;
    this.context.beginPath();
    for (const [x, y] of corners) this.context.lineTo(x, y);
    this.context.fill();
  }
}
