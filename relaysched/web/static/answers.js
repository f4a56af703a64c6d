// Puts a quote, and the outcome of an event, into words.
"use strict";

const NAMES_SHOWN = 12;

const taskNamedBy = (event) => event.task?.id ?? event.task_id;
const harmOf = (quote) => quote.displaces.length + (quote.others_displaced ?? 0);
const warningLines = ({ warnings = [] }) => warnings.map((text) => el("div", "warning", `⚠ ${text}`));

// Each task's last decision, which holds its whole state.
function lastDecisions({ decisions }) {
  return new Map(decisions.map((decision) => [decision.task_id, inSeconds(decision)]));
}

function nameList(verb, ids, nameless = 0) {
  const hidden = ids.length - NAMES_SHOWN;
  const parts = [ids.slice(0, NAMES_SHOWN).join(", "), hidden > 0 && `${hidden} more`, nameless && `${counted(nameless, "booking")} of others`];
  return ids.length + nameless ? `${verb} ${parts.filter(Boolean).join(" and ")}.` : "";
}

function occurrencesOf(event, decisions) {
  const prefix = `${event.series?.id ?? event.series_id}.`;
  const isOwn = ({ task_id: id }) => id.startsWith(prefix) && /^\d+$/.test(id.slice(prefix.length));
  return event.type.startsWith("series") ? [...decisions.values()].filter(isOwn) : [];
}

// The decisions about what the event itself names.
function ownDecisions(event, answer) {
  const decisions = lastDecisions(answer);
  return [decisions.get(taskNamedBy(event)), ...occurrencesOf(event, decisions)].filter(Boolean);
}

function occurrenceCounts(occurrences) {
  const counts = [...Map.groupBy(occurrences, ({ status }) => status)].map(([status, own]) => `${own.length} ${status}`);
  return `${counted(occurrences.length, "occurrence")}: ${counts.join(", ")}`;
}

function verdictOf(event, quote, own) {
  if (event.type.startsWith("series")) return own.length ? [own.some(({ status }) => status === "waiting") ? "warn" : "good", occurrenceCounts(own)] : ["", "No occurrence changes yet"];
  if (event.task || event.set) return quote.fits ? ["good", "✓ Would fit"] : ["warn", "✕ Would not fit"];
  return own.length ? ["", `${own[0].task_id} would be ${own[0].status}`] : null;
}

function alternativeText(changes) {
  const { earliest, latest, duration_s: duration, volume_bytes: volume, min_duration_s: least, antennas, splittable, max_pieces: most, ...rest } = inSeconds(changes);
  return joined(
    earliest && latest ? `At ${periodText({ start: earliest, end: latest })}` : (earliest && `From ${dayAndClock(earliest)}`) || (latest && `Until ${dayAndClock(latest)}`),
    duration && `Only ${writeLength(duration)}`, volume && `Only ${metric(volume, "B")}`, least && least !== duration && `At least ${writeLength(least)}`,
    antennas !== undefined && `On ${antennas?.join(", ") ?? "any antenna"}`,
    most ? `Split into ${most} pieces` : splittable && "Split into pieces",
    ...Object.entries(rest).map(([key, value]) => (value === null ? `Default ${words(key)}` : `${words(key)} ${JSON.stringify(value)}`)),
  );
}

function quoteLines(event, quote, takeAlternative) {
  const own = ownDecisions(event, quote);
  const verdict = verdictOf(event, quote, own);
  const apart = (ids) => ids.filter((id) => !own.some((decision) => decision.task_id === id));
  const [booked, moved] = [true, false].map((waits) => apart(quote.moves).filter((id) => (state.tasks.get(id)?.status === "waiting") === waits));
  const displaces = nameList("Displaces", quote.displaces, quote.others_displaced);
  const shifts = [nameList("Moves", moved, quote.others_moved), nameList("Finds time for", booked)].filter(Boolean).join(" ");
  const why = own.find(({ status, detail }) => detail && status !== "cancelled")?.detail;
  const pieces = own.flatMap((decision) => decision.pieces);
  const firmAt = own.find((decision) => decision.firm_at)?.firm_at;
  const alternatives = (quote.alternatives ?? []).map((changes) => button(alternativeText(changes), () => takeAlternative(inSeconds(changes))));
  return [
    verdict && el("strong", ...verdict),
    ...warningLines(quote),
    displaces && el("div", "harm", displaces),
    why && el("div", "why", why),
    alternatives.length > 0 && el("div", "alternatives", el("span", "label", "It would fit instead"), ...alternatives),
    ...pieces.slice(0, 3).map(pieceLine),
    pieces.length > 3 && el("div", "dim", `and ${counted(pieces.length - 3, "more piece")}`),
    firmAt && el("div", "dim", `Tentative until ${dayAndClock(firmAt)}.`),
    el("div", "dim", shifts || (displaces || quote.unfinished || (event.task && !quote.fits) ? "" : "Disturbs nobody.")),
    quote.unfinished && el("div", "dim", "This is too large to quote in full: more tasks may be placed afterwards."),
  ].filter(Boolean);
}

function outcomeLines(event, outcome) {
  const own = ownDecisions(event, outcome);
  const place = () => `${event.antenna}, ${periodText(event)}`;
  const headline = {
    antenna_outage: () => `Out of service: ${place()}`,
    antenna_restore: () => `Back in service: ${place()}`,
    series: () => `The order ${event.series.id} stands`,
    series_cancel: () => `The order ${event.series_id} is cancelled`,
  }[event.type]?.() ?? `${taskNamedBy(event)} is ${own[0]?.status ?? "as it was"}`;
  const losers = [...lastDecisions(outcome).values()].filter(({ task_id: id }) => event.may_displace?.includes(id));
  return [
    el("strong", "", outcome.repeat ? "This had already been taken" : headline),
    el("div", "dim", nameList("Displaced", losers.filter((decision) => !isDone(decision)).map(({ task_id: id }) => id))),
    ...warningLines(outcome),
  ].filter(Boolean);
}
