// What the console and the report share. Text reaches the page only through `el`, which never parses markup.
"use strict";

const HOUR = 3600;
const DAY = 24 * HOUR;
const MONTHS = ["Jan", "Feb", "Mar", "Apr", "May", "Jun", "Jul", "Aug", "Sep", "Oct", "Nov", "Dec"];
const METRIC_PREFIXES = ["", "k", "M", "G", "T", "P"];

const byId = (id) => document.getElementById(id);
const seconds = (text) => Date.parse(text) / 1000;
const iso = (time) => new Date(Math.floor(time) * 1000).toISOString().replace(".000", "");
const clock = (time) => iso(time).slice(11, 19);
const day = (time) => `${Number(iso(time).slice(8, 10))}\u00a0${MONTHS[iso(time).slice(5, 7) - 1]}`;
const dayAndClock = (time) => `${day(time)}\u00a0${clock(time).slice(0, 5)}`;
const daysApart = (from, to) => Math.floor(to / DAY) - Math.floor(from / DAY);
const words = (code) => code.replaceAll("_", " ");
const percent = (share) => `${Math.round(100 * share)} %`;
const counted = (count, noun) => `${count} ${noun}${count === 1 ? "" : "s"}`;
const joined = (...parts) => parts.filter(Boolean).join(" · ");
const inNaturalOrder = new Intl.Collator("en", { numeric: true }).compare;

function span(length) {
  const whole = Math.round(length);
  if (whole < 60) return `${whole} s`;
  if (whole < 2 * HOUR) return `${Math.floor(whole / 60)} min${whole % 60 ? ` ${whole % 60} s` : ""}`;
  return whole < 3 * DAY ? `${Number((whole / HOUR).toFixed(1))} h` : `${Number((whole / DAY).toFixed(1))} days`;
}

function metric(amount, unit) {
  const power = Math.max(0, METRIC_PREFIXES.findLastIndex((_, index) => amount >= 1000 ** index));
  return `${Number((amount / 1000 ** power).toPrecision(4))} ${METRIC_PREFIXES[power]}${unit}`;
}

// The day is said once, unless the period ends on another.
function periodText({ start, end }, length = 5) {
  const until = clock(end).slice(0, length);
  return `${day(start)}\u00a0${clock(start).slice(0, length)}${daysApart(start, end) ? ` – ${day(end)}\u00a0` : "–\u2060"}${until}`;
}

function periodInSeconds(period) {
  return { ...period, start: seconds(period.start), end: seconds(period.end) };
}

// In order, with those that overlap or touch made one.
function mergedPeriods(periods) {
  const merged = [];
  for (const { start, end } of periods.toSorted((a, b) => a.start - b.start)) {
    const last = merged.at(-1);
    if (last && start <= last.end) last.end = Math.max(last.end, end);
    else merged.push({ start, end });
  }
  return merged;
}

function antennaInSeconds(antenna) {
  const [outages, busy] = [antenna.outages, antenna.busy ?? []].map((periods) => periods.map(periodInSeconds));
  return { beams: 1, members: [], ...antenna, outages, busy };
}

function el(tag, className, ...children) {
  const node = document.createElement(tag);
  if (className) node.className = className;
  node.append(...children.filter(Boolean));
  return node;
}

function button(text, act, { className = "", label = null } = {}) {
  return Object.assign(el("button", className, text), { type: "button", onclick: act, ariaLabel: label, title: label ?? "" });
}

function clickable(node, act) {
  node.tabIndex = 0;
  node.classList.add("clickable");
  node.addEventListener("click", act);
  node.addEventListener("keydown", (event) => event.key === "Enter" && act());
  return node;
}

function figure([label, value, note, alarming]) {
  return el("div", alarming ? "figure alarming" : "figure", el("span", "label", label), el("strong", "", value), el("span", "note", note));
}
