// The History tab: the last day's events with what each did, and the undo of one.
"use strict";

const EVENT_NAMES = {
  task_arrival: "Request", emergency: "▲ Emergency", task_change: "Change of", task_cancel: "Cancellation of", task_update: "Update of",
  task_booking: "Booking of", service_report: "Report on", series: "Standing order", series_cancel: "Cancellation of the order",
  antenna_outage: "Outage of", antenna_restore: "Return to service of", window_release: "Release of", window_revoke: "Withdrawal of",
};
const ONLY_BOOKINGS = /^change_set of \d+ task_booking$|^task_booking .*, task_booking /;
const ISO_TIME = /\d{4}-\d\d-\d\dT[\d:]{8}Z/g;

// The server replays its journal for this, so it is fetched only when asked for. The list then never shifts under a click.
async function refreshHistory() {
  const history = { entries: state.history?.entries ?? [], note: "Loading …" };
  state.history = history;
  showLists();
  try {
    Object.assign(history, { entries: (await get("history")).map(inSeconds).reverse(), note: `The 24 hours up to ${clock(now())}.` });
  } catch (error) {
    history.note = `✕ The history could not be loaded: ${error.message}.`;
  }
  showLists();
}

// A summary begins with the event's type, as in "task_cancel scan". A customer gets none, only what happened to its tasks.
function eventTitle({ type, summary = "", undoes = [] }, { namesUndone = true } = {}) {
  if (undoes.length) {
    const undone = namesUndone && undoes.length === 1 && state.history.entries.find(({ id }) => id === undoes[0]);
    return undone ? `Undo: ${eventTitle(undone, { namesUndone: false })}` : `Undo of ${counted(undoes.length, "event")}`;
  }
  if (!type) return summary.replace(/^./, (letter) => letter.toUpperCase()) || "Your tasks";
  if (ONLY_BOOKINGS.test(summary)) return "New bookings";
  const title = summary.replace(/^\w+/, (first) => EVENT_NAMES[first] ?? (first === "change_set" ? "Set" : words(first)));
  return type.startsWith("antenna") ? title.replace(ISO_TIME, (time) => dayAndClock(seconds(time))) : title;
}

function effectsText({ tasks }) {
  const groups = [...Map.groupBy(tasks, ({ effect }) => (effect === "elsewhere" ? "booked elsewhere" : effect))];
  return joined(...groups.map(([effect, own]) => `${effect}: ${own.length > ENTRIES_SHOWN ? counted(own.length, "task") : own.map(({ task_id: id }) => id).join(", ")}`));
}

function listedHistory() {
  const concernsFound = ({ tasks }) => tasks.some(({ task_id: id }) => state.tasks.has(id) && filters.matches(state.tasks.get(id)));
  const isFound = (event) => concernsFound(event) || filters.matchesText(joined(eventTitle(event), event.sent_by, event.id));
  return (state.history?.entries ?? []).filter((event) => !filters.isSet || isFound(event));
}

function historyEntry(event) {
  // A report says what happened, so only a new report corrects it.
  const mayUndo = isOperator() && event.type && event.type !== "service_report" && !event.undone_by;
  const undo = mayUndo && button("Undo", () => openForm(undoAction(event)), { className: "link last" });
  return entry([el("span", "name title", eventTitle(event)), event.undone_by ? last("undone") : undo],
    effectsText(event), joined(`${day(event.at)} ${clock(event.at)}`, event.sent_by && `sent by ${event.sent_by}`));
}

function undoAction(event) {
  const preview = async (_, signal) => {
    const answer = await post("undo", { event_ids: [event.id], dry_run: true }, { signal, patienceMs: 60000 });
    const notRestored = answer.not_restored.map(({ id, reason }) => concernedEntry(id, reason));
    const warning = notRestored.length > 0 && el("div", "group warning", el("strong", "", "Cannot be brought back"), ...firstAndMore(notRestored));
    return changeSetPreview(answer, { heading: warning, whenNothing: "Nothing is left to take back." });
  };
  return {
    title: `Undo: ${eventTitle(event)}`, verb: "Undo", preview, nextTab: "history", outcome: () => `Undone: ${eventTitle(event)}`,
    note: "What has been served, cut or missed stays so, and later promises are kept.",
  };
}
