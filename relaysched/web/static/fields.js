// The fields of the forms. Each stands for some `keys` of an event: `read` turns its text into their values, given the
// values of the fields before it, and `write` does the reverse. An empty field is null. `echo` says what was understood,
// and `check` refuses what is at odds with the other fields.
"use strict";

function field(key, label, { parse = (text) => text, format = String, ...more } = {}) {
  return {
    keys: [key], label,
    read: (text, before) => ({ [key]: parse(text, before) }),
    write: (values) => ((values[key] ?? null) === null ? "" : format(values[key])),
    ...more,
  };
}

const checkField = (key, label, more) => field(key, label, { isCheck: true, parse: (text) => text === "true", ...more });
const positive = (amount) => (amount > 0 ? amount : refuse("Must be more than 0."));

function lengthField(key, label, more) {
  return field(key, label, { parse: readLength, format: writeLength, echo: (values) => writeLength(values[key]), ...more });
}

// A time that counts from the field `after`, if there is one, and must lie beyond it.
function timeField(key, label, { after, mayBePast = !after, ...more }) {
  const parse = (text, before) => {
    const start = before[after] ?? null;
    const time = readTime(text, start ?? now(), now());
    if (start !== null && time <= start) refuse(`${dayAndClock(time)} is not after the start.`);
    return mayBePast || time > now() ? time : refuse(`${writeTime(time)} has passed.`);
  };
  return field(key, label, { parse, format: writeTime, echo: (values, text) => timeReadBack(values[key], text, now()), ...more });
}

// Takes a length or a size, and sets the key for the one to it and the other to null.
function amountField([timeKey, sizeKey], label, more) {
  return {
    keys: [timeKey, sizeKey], label, required: true, ...more,
    read: (text) => {
      const [length, bytes] = readLengthOrSize(text);
      return { [timeKey]: length, [sizeKey]: bytes };
    },
    write: (values) => (values[sizeKey] ? writeMetric(values[sizeKey], "B") : values[timeKey] ? writeLength(values[timeKey]) : ""),
    echo: (values) => (values[sizeKey] === null ? writeLength(values[timeKey]) : `${values[sizeKey].toLocaleString("en")} bytes`),
  };
}

function checkAsked({ duration_s: length, volume_bytes: bytes, min_duration_s: least, earliest, latest, every_s: period, window_s: window }) {
  positive(length ?? bytes);
  const room = window ?? period ?? (earliest && latest ? latest - earliest : Infinity);
  if ((least ?? length) > room) refuse(`Longer than the ${span(room)} ${window ? "that it must lie within" : period ? "period" : "from start to end"}.`);
}

function readPriority(text) {
  const priority = /^\d+(\.\d+)?(e[+-]?\d+)?$/.test(text) ? positive(Number(text)) : refuse("Write a number, such as 5.");
  return priority <= (state.me.max_priority ?? Infinity) ? priority : refuse(`You may ask for at most ${state.me.max_priority}.`);
}

const antennaNamed = (name) => state.antennas.find((antenna) => antenna.name === name);
const offersService = (name, service) => !service || (antennaNamed(name)?.services?.includes(service) ?? true);
const mayUse = ({ antennas, service }, name) => offersService(name, service) && (antennas?.includes(name) ?? true);
const sortedAntennas = () => state.antennas.toSorted((a, b) => inNaturalOrder(a.name, b.name));
const asOptions = (names) => names.map((name) => [name, name]);

// One antenna, or all of a relay's.
function antennaOptions() {
  const relays = [...Map.groupBy(sortedAntennas(), ({ relay }) => relay)].filter(([, own]) => own.length > 1);
  const offer = ({ members, services }) => (members.length ? " (array)" : services ? ` (${services.join(", ")})` : "");
  return [
    ["", "Any"],
    ...sortedAntennas().map((antenna) => [JSON.stringify([antenna.name]), antenna.name + offer(antenna)]),
    ...relays.map(([relay, own]) => [JSON.stringify(own.map(({ name }) => name)), `Any of ${relay}`]),
  ];
}

// Names with commas between them. A name may hold a comma itself, so the longest known name is taken first.
function readAntennas(text) {
  const parts = text.split(",");
  const names = [];
  while (parts.length) {
    const first = (count) => parts.slice(0, count).join(",").trim();
    const known = (count) => antennaNamed(first(count)) ?? state.antennas.find(({ name }) => name.toLowerCase() === first(count).toLowerCase());
    const count = Math.max(1, parts.findLastIndex((_, index) => known(index + 1)) + 1);
    names.push(known(count)?.name ?? first(count));
    parts.splice(0, count);
  }
  return names.some(Boolean) ? [...new Set(names.filter(Boolean))] : refuse("Name antennas, with commas between them.");
}

// An antenna may get its first windows later, so a name that is not known is only pointed out.
function preferField() {
  const echo = ({ prefer }) => {
    const unknown = prefer.filter((name) => !antennaNamed(name));
    return unknown.length ? el("span", "warn", `No antenna is called ${unknown.join(" or ")}.`) : prefer.join(", then ");
  };
  const suggestions = sortedAntennas().map(({ name }) => name);
  return field("prefer", "Preferred antennas, the best first", { parse: readAntennas, format: (names) => names.join(", "), echo, suggestions, isWide: true, placeholder: "none" });
}

function zoneField() {
  const localClock = (timeZone, time) => new Intl.DateTimeFormat("en-GB", { timeZone, timeStyle: "short" }).format(time * 1000);
  const suggestions = Intl.supportedValuesOf("timeZone");
  const parse = (text) => {
    try {
      localClock(text, 0);
    } catch {
      refuse("Write a zone such as Europe/Berlin.");
    }
    return suggestions.find((zone) => zone.toLowerCase() === text.toLowerCase()) ?? text;
  };
  const echo = ({ timezone }, _, { earliest, every_s: period }) => {
    if (period % DAY) return el("span", "warn", "Only periods of whole days follow it.");
    return earliest && `Periods begin at ${localClock(timezone, earliest)} there.`;
  };
  return field("timezone", "Keep the local time of", { parse, echo, suggestions, placeholder: "UTC" });
}

// What a request and a standing order share, around the fields that say when.
function termFields(timing, { isNew, spacing = [] }) {
  const { me, network } = state;
  const services = Object.keys(network.services).sort(inNaturalOrder);
  const readRate = (text) => positive(readMetric(text, "bps|bit/s|b/s") ?? refuse("Write 300 Mbps or 64 kbps."));
  const checkLeast = ({ min_duration_s: least, duration_s: asked }) => positive(least) > (asked ?? Infinity) && refuse("More than is asked for.");
  const fields = [
    field("spacecraft", "Spacecraft", { required: true, ...(me.spacecraft ? { options: asOptions(me.spacecraft) } : { suggestions: state.spacecraft }) }),
    field("priority", "Priority", { parse: readPriority, placeholder: "1" }),
    ...timing,
    amountField(["duration_s", "volume_bytes"], "Duration or volume", { check: checkAsked, placeholder: "10 min or 2 GB" }),
    ...spacing,
    services.length > 0 && field("service", "Service", { options: [["", "None"], ...asOptions(services)] }),
    field("antennas", "Antenna", { options: antennaOptions(), parse: JSON.parse, format: JSON.stringify, nameOf: (text) => JSON.parse(text).join(", ") }),
    ...[
      isNew && field("id", "Id", { placeholder: "automatic" }),
      isOperator() && field("customer", "Customer", { suggestions: network.customers }),
      lengthField("min_duration_s", "At least", { check: checkLeast, placeholder: "all of it" }),
      field("rate_bps", "Rate of a volume", { parse: readRate, format: (rate) => writeMetric(rate, "bps"), placeholder: "the service's" }),
      preferField(),
      checkField("splittable", "May be split"),
      checkField("pinned", "Pinned"),
      checkField("protected", "Protected"),
    ].map((rare) => rare && { ...rare, isUnderMore: true }),
  ];
  return fields.filter((candidate) => candidate && me.fields.includes(candidate.keys[0]));
}

function taskFields(given) {
  return termFields([
    timeField("earliest", "Earliest start, UTC", { required: true, placeholder: "now, +30 or 14:05" }),
    timeField("latest", "Latest end, UTC", { required: true, after: "earliest", placeholder: "+2 h or 16:05" }),
  ], given);
}

function orderFields({ isNew }) {
  const checkGap = ({ min_gap_s: least, max_gap_s: most }) => most < least && refuse("Less than the least gap.");
  const checkWindow = ({ window_s: window, every_s: period }) => positive(window) > period && refuse("Longer than the period.");
  const spacing = [
    lengthField("min_gap_s", "Least gap", { placeholder: "none" }),
    lengthField("max_gap_s", "Longest gap", { check: checkGap, placeholder: "none" }),
    zoneField(),
  ];
  return termFields([
    timeField("earliest", "From, UTC", { required: true, placeholder: "now, +30 or 14:05" }),
    timeField("latest", "Until, UTC", { after: "earliest", placeholder: "no end" }),
    lengthField("every_s", "Once in every", { required: true, check: ({ every_s: period }) => positive(period), placeholder: "8 h" }),
    lengthField("window_s", "Within the first", { check: checkWindow, placeholder: "whole period" }),
  ], { isNew, spacing });
}

function outageFields() {
  const names = sortedAntennas().map(({ name }) => name);
  // Where an antenna has its relay's name, that name means the antenna.
  const relays = [...new Set(sortedAntennas().map(({ relay }) => relay))].filter((relay) => !names.includes(relay));
  const options = [["", "Choose…"], ...asOptions(names), ...relays.map((relay) => [relay, `All of ${relay}`])];
  const checkPeriod = ({ start, end, every_s: period }) => positive(period) < end - start && refuse(`Shorter than the ${span(end - start)} that it lasts.`);
  const checkUntil = ({ every_s: period }) => period === null && refuse("Say how often it repeats.");
  return [
    field("antenna", "Antenna or relay", { required: true, isWide: true, options }),
    timeField("start", "From, UTC", { required: true, placeholder: "now, +30 or 14:05" }),
    timeField("end", "To, UTC", { required: true, after: "start", mayBePast: true, placeholder: "+2 h or 16:05" }),
    lengthField("every_s", "Repeats every", { check: checkPeriod, placeholder: "no repeat" }),
    timeField("until", "Repeats until, UTC", { after: "start", check: checkUntil, placeholder: "no end" }),
  ];
}

function moveFields(task, length) {
  const usable = sortedAntennas().filter(({ name }) => mayUse(task, name));
  const mostBeams = Math.max(1, ...usable.map(({ beams }) => beams));
  const beams = Array.from({ length: mostBeams }, (_, index) => String(index + 1));
  const checkBeam = ({ antenna, beam }) => beam > antennaNamed(antenna).beams && refuse(`${antenna} has ${counted(antennaNamed(antenna).beams, "beam")}.`);
  const echo = ({ start }, text) => el("span", "", timeReadBack(start, text, now()), `; ends at ${clock(start + length)}`);
  return [
    timeField("start", "Start, UTC", { required: true, isWide: true, mayBePast: false, echo, placeholder: "+30 or 14:05" }),
    field("antenna", "Antenna", { required: true, isWide: mostBeams === 1, options: asOptions(usable.map(({ name }) => name)) }),
    mostBeams > 1 && field("beam", "Beam", { parse: Number, check: checkBeam, options: [["", "Any"], ...asOptions(beams)] }),
  ].filter(Boolean);
}

function reportFields(pieces) {
  const check = ({ start, delivered_s: length }) => {
    const booked = pieces.find((piece) => piece.start === start).end - start;
    if (length > booked) refuse(`More than the ${span(booked)} that were booked.`);
  };
  return [
    field("start", "Piece", { required: true, isWide: true, parse: Number, options: pieces.map((piece) => [String(piece.start), `${periodText(piece)}, ${placeText(piece)}`]) }),
    amountField(["delivered_s", "delivered_bytes"], "Really delivered", { check, isWide: true, placeholder: "0, 4 min or 1.2 GB" }),
  ];
}
