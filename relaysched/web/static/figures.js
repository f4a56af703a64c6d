// The strip of headline figures. Some open the list behind them.
"use strict";

const LOOK_AHEAD = 6 * HOUR;

// Time that two pieces share, such as set-up on one link, counts once. A bar without a lane holds all of its row's.
function bookedShare(rows, from) {
  const lanes = rows.flatMap((row) => Array.from({ length: row.lanes }, (_, index) => row.bars.filter(({ lane }) => (lane ?? index + 1) === index + 1)));
  const held = lanes.flatMap((bars) => mergedPeriods(bars.map((bar) => ({ start: Math.max(bar.busyFrom, from), end: Math.min(bar.busyTo, from + LOOK_AHEAD) })).filter(({ start, end }) => start < end)));
  return held.reduce((sum, { start, end }) => sum + end - start, 0) / LOOK_AHEAD / (lanes.length || 1);
}

function showFigures() {
  const { status, alarms } = state;
  const { waiting = 0, scheduled = 0, completed = 0, failed = 0 } = status.tasks;
  const [{ rows }, time] = [timeline.byAntenna, now()];
  const open = [...state.tasks.values()].filter(isOpen);
  const emergencies = open.filter((task) => task.emergency);
  const unserved = emergencies.filter((task) => task.status === "waiting").length;
  const covers = ({ start, end }) => start <= time && time < end;
  const down = rows.filter(({ outages }) => outages.some(covers)).length;
  const tasksWith = (values) => () => filters.set(values);
  const figures = [
    ["Scheduled", String(scheduled), `${open.filter((task) => task.pieces.some(covers)).length} in service now`, false, tasksWith({ status: "scheduled" })],
    ["Waiting", String(waiting), `${open.filter((task) => task.reason === "no_window").length} without a window`, false, tasksWith({ status: "waiting" })],
    ["Emergencies", String(emergencies.length), unserved ? `${unserved} NOT SERVED` : "none waiting", emergencies.length > 0, tasksWith({ search: "emergency" })],
    ["Completion", completed + failed ? percent(completed / (completed + failed)) : "–", `${completed} done, ${failed} failed`, false, tasksWith({ status: "failed" })],
    ["Next 6 h", percent(bookedShare(rows, time)), "of the time is booked"],
    ["Antennas up", `${rows.length - down}/${rows.length}`, down ? `${down} in outage` : "no outage", down > 0, () => showTab("outages")],
    quotaFigure(),
    status.backlog && ["Alarms", String(alarms.length), `${status.rejected} rejected, ${status.backlog.events + status.backlog.urgent} queued`, alarms.length > 0, () => showTab("alarms")],
  ].filter(Boolean);
  showList(byId("figures"), figures, (entry) => (entry[4] ? clickable(figure(entry), entry[4]) : figure(entry)));
}
