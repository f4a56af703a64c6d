// A task in words.
"use strict";

const STATUS_MARKS = { waiting: "○", scheduled: "●", tentative: "◌", completed: "✓", failed: "✕", cancelled: "–" };

const isDone = (task) => task.status === "scheduled" || task.status === "completed";
const isOpen = (task) => task.status === "scheduled" || task.status === "waiting";
const isFixed = (task) => Boolean(task.pinned || task.protected);
// A booking becomes firm without a decision, so the status depends on the time.
const statusAt = (task, now) => (task.status === "scheduled" && task.firm_at > now ? "tentative" : task.status);
const placeText = (piece) => (piece.beam ? `${piece.antenna} beam\u00a0${piece.beam}` : piece.antenna);
const pieceText = (piece) => `${placeText(piece)}, ${periodText(piece, 8)}`;

// For a plan's row, a decision or a standing order.
function inSeconds(record) {
  const times = ["at", "earliest", "latest", "firm_at"].filter((name) => record[name]).map((name) => [name, seconds(record[name])]);
  return { ...record, ...Object.fromEntries(times), ...(record.pieces && { pieces: record.pieces.map(periodInSeconds) }) };
}

function statusTag(status) {
  return el("span", `tag ${status}`, `${STATUS_MARKS[status]} ${status}`);
}

function taskName(task) {
  return el("span", task.emergency ? "name emergency" : "name", task.emergency && "▲ ", task.id);
}

function amountText(task) {
  const time = task.duration_s && span(task.duration_s) + (task.min_duration_s < task.duration_s ? ` (at least ${span(task.min_duration_s)})` : "");
  const volume = task.volume_bytes && metric(task.volume_bytes, "B") + (task.rate_bps ? ` at ${metric(task.rate_bps, "bps")}` : "");
  return [volume, time].filter(Boolean).join(", ");
}

function pieceLine(piece, extra = null) {
  const length = piece.end - piece.start;
  const volume = piece.delivered_bytes === undefined ? "" : `${metric(piece.delivered_bytes, "B")} in `;
  const report = piece.delivered_s !== undefined && el("span", piece.delivered_s < length ? "bad" : "good", ` · delivered ${volume}${span(piece.delivered_s)}`);
  const offset = piece.offset_bytes !== undefined && `from byte ${piece.offset_bytes.toLocaleString("en")}`;
  return el("div", "piece", el("div", "headline", placeText(piece), extra), el("div", "dim", joined(periodText(piece, 8), span(length), offset), report));
}

// `besidePiece` may give something to stand next to a piece, such as a button.
function taskFacts(task, now, { mostPieces = Infinity, besidePiece = () => null } = {}) {
  const status = statusAt(task, now);
  const terms = [
    ["For", joined(task.spacecraft, task.customer && `customer ${task.customer}`, `priority ${task.priority}`)],
    ["Asks", joined(amountText(task), task.service && `service ${task.service}`, task.splittable === false && "in one piece")],
    ["Within", periodText({ start: task.earliest, end: task.latest })],
    ["Only on", task.antennas?.join(", ")],
    ["Prefers", task.prefer?.join(", then ")],
    ["Order", task.series],
    ["Fixed", task.protected ? "◆ protected, from emergencies too" : task.pinned && "◆ pinned"],
    ["Firm at", status === "tentative" && `${dayAndClock(task.firm_at)}; until then it may be withdrawn`],
  ];
  const unseen = task.pieces.length - mostPieces;
  return [
    el("div", "headline", taskName(task), statusTag(status), task.reason !== task.status && el("span", "dim", words(task.reason))),
    el("dl", "", ...terms.flatMap(([name, text]) => (text ? [el("dt", "", name), el("dd", "", text)] : []))),
    ...(task.detail ? [el("div", "why", task.detail)] : []),
    ...task.pieces.slice(0, mostPieces).map((piece) => pieceLine(piece, besidePiece(piece))),
    ...(unseen > 0 ? [el("div", "dim", `and ${counted(unseen, "more piece")}`)] : []),
  ];
}
