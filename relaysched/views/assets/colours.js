// The timeline's colours, and what a bar's colour stands for.
"use strict";

const INK = {
  panel: "#111823", stripe: "#151f2d", grid: "#223044", rule: "#33455e", text: "#e6edf6", dim: "#93a4ba", dark: "#07101b",
  scheduled: "#56b4e9", completed: "#4c6886", short: "#9a8fc4", emergency: "#ffa630", busy: "#46515f", unnamed: "#7d8a9b",
  outage: "#f2687a", frozen: "#a8d8ff", window: "#4fdca4", now: "#ffffff",
};
// Okabe and Ito's palette for the colour-blind, with a light grey for their black. Their orange is kept for emergencies.
const PALETTE = ["#56b4e9", "#009e73", "#f0e442", "#cc79a7", "#0072b2", "#d55e00", "#d8dde3"];
// More colours could not be told apart, so further names get the same ones with a texture.
const TEXTURES = ["", "striped", "dotted", "ruled"];
// From low to high. Each is lighter than the last, so the order shows without the hue.
const PRIORITY_SHADES = ["#4b55a8", "#23808e", "#35b779", "#a5db36", "#fdf3b0"];

const channels = (colour) => [1, 3, 5].map((at) => parseInt(colour.slice(at, at + 2), 16));

// The colour of text that reads well on this one.
function inkOn(colour) {
  const [red, green, blue] = channels(colour).map((value) => (value / 255) ** 2.2);
  return 0.2126 * red + 0.7152 * green + 0.0722 * blue > 0.18 ? INK.dark : INK.now;
}

function dimmed(colour) {
  const ground = channels(INK.panel);
  return `#${channels(colour).map((value, index) => Math.round(0.42 * value + 0.58 * ground[index]).toString(16).padStart(2, "0")).join("")}`;
}

// A paint is how the bars of one group look, and the group's name in the legend.
const paintOf = (name, colour, texture = "") => ({ name, colour, texture, ink: inkOn(colour), faded: dimmed(colour) });
const OTHERS_PAINT = paintOf("others' bookings", INK.busy);
const STATUS_PAINTS = {
  scheduled: paintOf("booked", INK.scheduled), completed: paintOf("served", INK.completed),
  emergency: paintOf("emergency", INK.emergency), short: paintOf("fell short", INK.short),
};

// A scheme's `learn` takes the tasks that have bars, and returns the paints for the legend. Its `of` gives a task's paint.
class ByName {
  constructor(field) {
    Object.assign(this, { field, paints: new Map(), unnamed: paintOf(`no ${field}`, INK.unnamed) });
  }

  // A name keeps its paint, so that the picture does not change when another name appears.
  learn(tasks) {
    const names = [...new Set(tasks.map((task) => task[this.field]))];
    const given = names.filter(Boolean).sort(inNaturalOrder);
    for (const name of given.filter((candidate) => !this.paints.has(candidate))) {
      const number = this.paints.size;
      this.paints.set(name, paintOf(name, PALETTE[number % PALETTE.length], TEXTURES[Math.floor(number / PALETTE.length) % TEXTURES.length]));
    }
    return [...given.map((name) => this.paints.get(name)), ...(given.length < names.length ? [this.unnamed] : [])];
  }

  of(task) {
    return this.paints.get(task[this.field]) ?? this.unnamed;
  }
}

class ByPriority {
  // If there are more priorities than shades, neighbours share one.
  learn(tasks) {
    const priorities = [...new Set(tasks.map(({ priority }) => priority))].sort((a, b) => a - b);
    const count = Math.min(priorities.length, PRIORITY_SHADES.length);
    const bands = Map.groupBy(priorities, (_, rank) => Math.floor((rank * count) / priorities.length));
    this.paints = new Map();
    return [...bands].map(([band, own]) => {
      const shade = PRIORITY_SHADES[count > 1 ? Math.round((band * (PRIORITY_SHADES.length - 1)) / (count - 1)) : 2];
      const paint = paintOf(`priority ${[...new Set([own[0], own.at(-1)])].join(" to ")}`, shade);
      for (const priority of own) this.paints.set(priority, paint);
      return paint;
    });
  }

  of(task) {
    return this.paints.get(task.priority);
  }
}

class ByStatus {
  learn(tasks) {
    const used = new Set(tasks.map((task) => this.of(task)));
    return Object.values(STATUS_PAINTS).filter((paint) => used.has(paint));
  }

  of(task) {
    return STATUS_PAINTS[task.emergency && isDone(task) ? "emergency" : task.status] ?? STATUS_PAINTS.short;
  }
}

const colourSchemes = () => ({
  spacecraft: new ByName("spacecraft"), customer: new ByName("customer"), service: new ByName("service"),
  priority: new ByPriority(), status: new ByStatus(),
});
