// Reads the daemon's answer to an event, and puts the outcome into words.
"use strict";

const partsOf = (event) => event.events ?? [event];
const tasksNamedBy = (event) => [...new Set(partsOf(event).map((part) => part.task?.id ?? part.task_id))].filter(Boolean);
const idAndSpacecraft = (id) => (state.tasks.has(id) ? `${id} (${state.tasks.get(id).spacecraft})` : id);
const warningLines = ({ warnings = [] }) => warnings.map((text) => el("div", "warning", `⚠ ${text}`));

// Each task's last decision, which holds its whole state.
function lastDecisions({ decisions }) {
  return new Map(decisions.map((decision) => [decision.task_id, inSeconds(decision)]));
}

function nameList(verb, ids, { nameless = 0, most = 12 } = {}) {
  const hidden = ids.length - most;
  const parts = [ids.slice(0, most).join(", "), hidden > 0 && `${hidden} more`, nameless && `${counted(nameless, "booking")} of others`];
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
  return [...tasksNamedBy(event).map((id) => decisions.get(id)), ...occurrencesOf(event, decisions)].filter(Boolean);
}

// `headline` may say what was done, where the type of the event does not.
function outcomeLines(event, outcome, headline = null) {
  const own = ownDecisions(event, outcome);
  const place = () => `${event.antenna}, ${periodText(event)}${event.every_s ? `, repeated every ${span(event.every_s)}` : ""}`;
  const usual = {
    antenna_outage: () => `Out of service: ${place()}`,
    antenna_restore: () => `Back in service: ${place()}`,
    series: () => `The order ${event.series.id} stands`,
    series_cancel: () => `The order ${event.series_id} is cancelled`,
  }[event.type]?.() ?? `${tasksNamedBy(event)[0]} is ${own[0]?.status ?? "as it was"}`;
  const losers = [...lastDecisions(outcome).values()].filter(({ task_id: id }) => event.may_displace?.includes(id));
  return [
    el("strong", "", outcome.repeat ? "This had already been taken" : headline ?? usual),
    el("div", "dim", nameList("Displaced", losers.filter((decision) => !isDone(decision)).map(({ task_id: id }) => idAndSpacecraft(id)))),
    ...warningLines(outcome),
  ].filter(Boolean);
}
