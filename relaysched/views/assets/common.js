// What the console and the report share. Text reaches the page only through `el`, which never parses markup.
"use strict";

const HOUR = 3600;
const STATUS_MARKS = { waiting: "○", scheduled: "●", completed: "✓", failed: "✕", cancelled: "–" };

const byId = (id) => document.getElementById(id);
const seconds = (text) => Date.parse(text) / 1000;
const iso = (time) => new Date(Math.floor(time) * 1000).toISOString().replace(".000", "");
const clock = (time) => iso(time).slice(11, 19);
const dayAndClock = (time) => iso(time).slice(5, 16).replace("T", " ");
const words = (code) => code.replaceAll("_", " ");
const percent = (share) => `${Math.round(100 * share)} %`;
const inNaturalOrder = new Intl.Collator("en", { numeric: true }).compare;
const isDone = (task) => task.status === "scheduled" || task.status === "completed";

function span(length) {
  const whole = Math.round(length);
  if (whole < 120) return `${whole} s`;
  if (whole < 2 * HOUR) return `${Math.floor(whole / 60)} min${whole % 60 ? ` ${whole % 60} s` : ""}`;
  return `${(whole / HOUR).toFixed(1)} h`;
}

function el(tag, className, ...children) {
  const node = document.createElement(tag);
  if (className) node.className = className;
  node.append(...children.filter((child) => child !== null && child !== undefined && child !== false && child !== ""));
  return node;
}

function periodInSeconds(period) {
  return { ...period, start: seconds(period.start), end: seconds(period.end) };
}

function taskInSeconds(task) {
  const [earliest, latest] = [task.earliest, task.latest].map(seconds);
  return { ...task, earliest, latest, pieces: task.pieces.map(periodInSeconds) };
}

function antennaInSeconds(antenna) {
  return { ...antenna, outages: antenna.outages.map(periodInSeconds) };
}

function statusTag(status) {
  return el("span", `tag ${status}`, `${STATUS_MARKS[status]} ${status}`);
}

function taskName(task) {
  return el("span", task.emergency ? "name emergency" : "name", task.emergency && "▲ ", task.id);
}

function pieceText(piece) {
  return `${piece.antenna}  ${clock(piece.start)}–${clock(piece.end)}`;
}

function showFigures(container, figures) {
  container.replaceChildren(
    ...figures.map(([label, value, note, alarming]) =>
      el("div", alarming ? "figure alarming" : "figure", el("span", "label", label), el("strong", "", value), el("span", "note", note)),
    ),
  );
}

function taskFacts(task) {
  const asked = `${span(task.duration_s)} between ${dayAndClock(task.earliest)} and ${dayAndClock(task.latest)}`;
  return [
    el("div", "headline", taskName(task), statusTag(task.status), el("span", "dim", words(task.reason))),
    el("div", "", `${task.spacecraft} · priority ${task.priority} · ${asked}`),
    ...task.pieces.slice(0, 8).map((piece) => el("div", "mono", `${pieceText(piece)}  (${span(piece.end - piece.start)})`)),
    el("div", "dim", task.detail),
  ];
}

function clickable(node, act) {
  node.tabIndex = 0;
  node.classList.add("clickable");
  node.addEventListener("click", act);
  node.addEventListener("keydown", (event) => event.key === "Enter" && act());
  return node;
}
