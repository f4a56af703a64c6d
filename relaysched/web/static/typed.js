// Reads what people type for times, lengths and sizes, and writes values back so that they read the same.
"use strict";

const SECONDS_IN = { d: DAY, h: HOUR, min: 60, s: 1 };
const UNIT_SPELLINGS = { d: /^d(ays?)?$/, h: /^h(rs?|ours?)?$/, min: /^m(ins?|inutes?)?$/, s: /^s(ecs?|econds?)?$/ };
const WEEKDAYS = ["Sun", "Mon", "Tue", "Wed", "Thu", "Fri", "Sat"];
const TIME_OF_DAY = /^(\d\d?):(\d\d)(?::(\d\d))?$/;
const LONGEST_LENGTH = 1e9;
// A time of day that passed while it was being typed still means today.
const TYPING_S = 60;

function refuse(why) {
  throw new Error(why);
}

// "10" is minutes; otherwise "90 s", "1.5 h" or "1 h 20 min".
function readLength(text) {
  const given = /^[\d.]+$/.test(text) ? `${text} min` : text.toLowerCase();
  if (!/^(\d+(\.\d+)?\s*[a-z]+\s*)+$/.test(given)) refuse("Write 10 min, 90 s, 1.5 h or 2 d.");
  let length = 0;
  for (const [, amount, spelling] of given.matchAll(/([\d.]+)\s*([a-z]+)/g)) {
    const unit = Object.keys(UNIT_SPELLINGS).find((name) => UNIT_SPELLINGS[name].test(spelling));
    length += amount * (SECONDS_IN[unit] ?? refuse(`“${spelling}” is no unit of time: write s, min, h or d.`));
  }
  return length <= LONGEST_LENGTH ? Math.round(length) : refuse("That is too long.");
}

function writeLength(length) {
  let left = length;
  const parts = Object.entries(SECONDS_IN).map(([unit, size]) => {
    const count = Math.floor(left / size);
    left -= count * size;
    return count && `${count} ${unit}`;
  });
  return parts.filter(Boolean).join(" ") || "0 s";
}

// "1.5 GB" or "300 Mbps", given the pattern of the unit. Null for anything else.
function readMetric(text, unit) {
  const [, amount, prefix, binary] = text.match(new RegExp(`^(\\d+(?:\\.\\d+)?)\\s*(?:([kKMGTP])(i)?)?(?:${unit})$`)) ?? [];
  const power = METRIC_PREFIXES.indexOf(prefix?.replace("K", "k") ?? "");
  return amount ? Number((amount * (binary ? 1024 : 1000) ** power).toPrecision(15)) : null;
}

function writeMetric(amount, unit) {
  return readMetric(metric(amount, unit), unit) === amount ? metric(amount, unit) : `${amount} ${unit}`;
}

// A length as [seconds, null], or a size as [null, bytes].
function readLengthOrSize(text) {
  const bytes = readMetric(text, "B");
  if (bytes === null && /b$/i.test(text)) refuse("Write a size as 500 MB or 2 GB, with capitals.");
  return bytes === null ? [readLength(text), null] : [null, Math.round(bytes)];
}

function readTimeOfDay(text) {
  const [hour, minute, second] = text.match(TIME_OF_DAY).slice(1).map((part) => Number(part ?? 0));
  return hour < 24 && minute < 60 && second < 60 ? hour * HOUR + minute * 60 + second : refuse(`${text} is no time of day.`);
}

// In UTC: "now", "+30" or "+2 h" after `base`, "14:05" for the next such time from `base` on, or "2027-03-14 14:05".
function readTime(text, base, now) {
  if (text.toLowerCase() === "now") return Math.floor(now);
  if (text.startsWith("+")) return Math.floor(base) + readLength(text.slice(1).trim());
  if (TIME_OF_DAY.test(text)) {
    const time = Math.floor(base / DAY) * DAY + readTimeOfDay(text);
    return time < base - TYPING_S ? time + DAY : time;
  }
  const [, date, time = "0:00"] = text.match(/^(\d{4}-\d\d-\d\d)(?:(?:T|\s+)(\S+?)Z?)?$/) ?? [];
  if (!date || !TIME_OF_DAY.test(time)) refuse(`Write +30, 14:05 or ${iso(now).slice(0, 10)} 14:05.`);
  // A browser reads 31 February as a day in March.
  const midnight = seconds(`${date}T00:00:00Z`);
  return midnight >= 0 && iso(midnight).startsWith(date) ? midnight + readTimeOfDay(time) : refuse(`${date} is no date.`);
}

function writeTime(time) {
  return iso(time).slice(0, time % 60 ? 19 : 16).replace("T", " ");
}

// Says which day was understood, and stresses one that was not typed.
function timeReadBack(time, text, now) {
  const days = daysApart(now, time);
  const distance = { "-1": "yesterday", 0: "today", 1: "tomorrow" }[days] ?? (days > 0 ? `in ${days} days` : `${-days} days ago`);
  const year = iso(time).slice(0, 4) === iso(now).slice(0, 4) ? "" : ` ${iso(time).slice(0, 4)}`;
  const date = `${WEEKDAYS[new Date(time * 1000).getUTCDay()]} ${day(time)}${year} ${clock(time).slice(0, 5)}, `;
  return el("span", "", date, el("span", days < 0 || (days && TIME_OF_DAY.test(text)) ? "warn" : "", distance));
}
