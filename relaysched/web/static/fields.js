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

function checkAsked({ duration_s: length, volume_bytes: bytes, min_duration_s: least, earliest, latest, every_s: period }) {
  positive(length ?? bytes);
  const room = period ?? (earliest && latest ? latest - earliest : Infinity);
  if ((least ?? length) > room) refuse(`Longer than the ${span(room)} ${period ? "period" : "from start to end"}.`);
}

function readPriority(text) {
  const priority = /^\d+(\.\d+)?(e[+-]?\d+)?$/.test(text) ? positive(Number(text)) : refuse("Write a number, such as 5.");
  return priority <= (state.me.max_priority ?? Infinity) ? priority : refuse(`You may ask for at most ${state.me.max_priority}.`);
}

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
      me.role === "operator" && field("customer", "Customer", { suggestions: network.customers }),
      lengthField("min_duration_s", "At least", { check: checkLeast, placeholder: "all of it" }),
      field("rate_bps", "Rate of a volume", { parse: readRate, format: (rate) => writeMetric(rate, "bps"), placeholder: "the service's" }),
      checkField("splittable", "May be split"),
      checkField("pinned", "Pinned"),
      checkField("protected", "Protected"),
    ].map((rare) => rare && { ...rare, isRare: true }),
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
  const spacing = [
    lengthField("min_gap_s", "Least gap", { placeholder: "none" }),
    lengthField("max_gap_s", "Longest gap", { check: checkGap, placeholder: "none" }),
  ];
  return termFields([
    timeField("earliest", "From, UTC", { required: true, placeholder: "now, +30 or 14:05" }),
    timeField("latest", "Until, UTC", { after: "earliest", placeholder: "no end" }),
    lengthField("every_s", "Once in every", { required: true, check: ({ every_s: period }) => positive(period), placeholder: "8 h" }),
  ], { isNew, spacing });
}

function outageFields() {
  const names = asOptions(sortedAntennas().map(({ name }) => name));
  return [
    field("antenna", "Antenna", { required: true, isWide: true, options: [["", "Choose…"], ...names] }),
    timeField("start", "From, UTC", { required: true, placeholder: "now, +30 or 14:05" }),
    timeField("end", "To, UTC", { required: true, after: "start", mayBePast: true, placeholder: "+2 h or 16:05" }),
  ];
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
