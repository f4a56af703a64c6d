// Previews a change set that the server has worked out: an undo, or a better plan.
"use strict";

// What may happen to a task, the harm first: the heading, its class, and the kind of change that the timeline draws.
const FATES = {
  lost: ["Displaces", "harm", "displaced"], shortened: ["Shortens", "harm", "displaced"], cancelled: ["Cancels", "harm", "displaced"],
  gained: ["Finds time for", "", "proposed"], extended: ["Gives more time to", "", "proposed"], moved: ["Moves", "", "moved"], changed: ["Changes", "", "moved"],
};

function fateOf(decision) {
  const task = state.tasks.get(decision.task_id);
  const [before, after] = [task, decision].map(piecesAhead);
  if (decision.status === "cancelled") return "cancelled";
  if (isDone(decision) !== Boolean(task && isDone(task))) return isDone(decision) ? "gained" : "lost";
  if (totalLength(after) !== totalLength(before)) return totalLength(after) > totalLength(before) ? "extended" : "shortened";
  return piecesOnlyIn(after, before).length ? "moved" : "changed";
}

// What a part does beyond its tasks' bookings.
function partText(part) {
  const valueText = ([name, value]) => `${words(name)} ${value === null ? "as by default" : `to ${typeof value === "object" ? JSON.stringify(value) : value}`}`;
  const period = () => `${part.antenna}, ${periodText(periodInSeconds(part))}${part.every_s ? `, every ${span(part.every_s)}` : ""}`;
  return {
    antenna_outage: () => `Takes out of service: ${period()}`,
    antenna_restore: () => `Puts back in service: ${period()}`,
    window_release: () => `Releases ${counted(part.windows.length, "window")}`,
    window_revoke: () => `Withdraws ${counted(part.windows.length, "window")}`,
    series: () => `Restores the order ${part.series.id}`,
    series_cancel: () => `Cancels the order ${part.series_id}`,
    task_change: () => `Sets ${part.task_id}'s ${Object.entries(part.set).map(valueText).join(", ")}`,
  }[part.type]?.();
}

function fateEntry(decision) {
  const task = state.tasks.get(decision.task_id);
  const [before, after] = [task, decision].map(piecesAhead);
  const piece = piecesOnlyIn(after, before)[0] ?? before[0];
  const node = concernedEntry(decision.task_id, fateText(decision));
  return piece ? clickable(node, () => timeline.focus(piece, task?.spacecraft)) : node;
}

// `heading` stands above the changes.
function changeSetPreview({ change_set: event, decisions }, { heading, whenNothing }) {
  if (!event) return { event: null, lines: [el("strong", "", whenNothing), heading] };
  const byFate = Map.groupBy(lastDecisions({ decisions }).values(), fateOf);
  const fates = Object.entries(FATES).map(([fate, [verb, className, kind]]) => ({ verb, className, kind, own: byFate.get(fate) ?? [] }));
  const parts = event.events.map(partText).filter(Boolean).map((text) => el("div", "", text));
  const changes = fates.flatMap(({ kind, own }) => own.map((decision) => changeOf(kind, decision)));
  const outages = event.events.filter(({ antenna }) => antenna).flatMap((part) => outagesOf({ ...periodInSeconds(part), until: part.until && seconds(part.until) }));
  return {
    event, isWorkedOut: true, harm: ["lost", "shortened"].flatMap((fate) => byFate.get(fate) ?? []).length,
    lines: [heading, ...firstAndMore(parts), ...fates.map(({ verb, className, own }) => concernedGroup(className, verb, own.map(fateEntry))),
      !byFate.size && el("div", "dim", "No booking would change.")],
    proposal: { changes, outages, isShownWhole: true },
  };
}
