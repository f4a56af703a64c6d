// The console's figures and lists.
"use strict";

const LIST_LENGTH = 100;
const LOOK_AHEAD = 6 * HOUR;

function bookedShare(tasks, antennas, now) {
  let busy = 0;
  for (const task of tasks) {
    for (const { start, end } of task.pieces) {
      busy += Math.max(0, Math.min(end + task.teardown_s, now + LOOK_AHEAD) - Math.max(start - task.setup_s, now));
    }
  }
  return busy / LOOK_AHEAD / (antennas.length || 1);
}

function showHeadlines(status, tasks, antennas, now) {
  const { waiting, scheduled, completed, failed } = status.tasks;
  const open = tasks.filter((task) => task.status === "waiting" || task.status === "scheduled");
  const emergencies = open.filter((task) => task.emergency);
  const unserved = emergencies.filter((task) => task.status === "waiting").length;
  const covers = ({ start, end }) => start <= now && now < end;
  const down = antennas.filter(({ outages }) => outages.some(covers)).length;
  const backlog = status.backlog.events + status.backlog.urgent;
  showFigures(byId("figures"), [
    ["Scheduled", String(scheduled), `${open.filter((task) => task.pieces.some(covers)).length} in service now`],
    ["Waiting", String(waiting), `${open.filter((task) => task.reason === "no_window").length} without a window`],
    ["Emergencies", String(emergencies.length), unserved ? `${unserved} NOT SERVED` : "none waiting", emergencies.length > 0],
    ["Completion", completed + failed ? percent(completed / (completed + failed)) : "–", `${completed} completed, ${failed} failed`],
    ["Booked, next 6 h", percent(bookedShare(tasks, antennas, now)), "with set-up and teardown"],
    ["Antennas up", `${antennas.length - down} of ${antennas.length}`, down ? `${down} in outage` : "no outage", down > 0],
    ["Backlog", String(backlog), `${status.rejected} rejected, ${status.lost} lost`, status.lost > 0],
  ]);
}

// Rebuilding an unchanged list would take the keyboard focus and break a click under way.
function showList(container, items, signature, render, whenEmpty) {
  const current = JSON.stringify(items.map(signature));
  if (container.shown === current || container.matches(":active")) return;
  container.shown = current;
  container.replaceChildren(...(items.length ? items.map(render) : [el("div", "empty", whenEmpty)]));
}

function showWaiting(tasks, choose) {
  const waiting = tasks.filter((task) => task.status === "waiting");
  waiting.sort((a, b) => b.emergency - a.emergency || a.latest - b.latest);
  const shown = waiting.length > LIST_LENGTH ? `, first ${LIST_LENGTH}` : "";
  byId("waiting-title").textContent = `Waiting (${waiting.length}${shown}), soonest deadline first`;
  const render = (task) => clickable(el("div", "entry",
    el("div", "headline", taskName(task), el("span", "", task.spacecraft), el("span", "dim", `P${task.priority}`),
      el("span", "dim last", `by ${dayAndClock(task.latest)}`)),
    el("div", "note", `${words(task.reason)}: ${task.detail}`)), () => choose(task.id));
  showList(byId("waiting"), waiting.slice(0, LIST_LENGTH), (task) => [task.id, task.detail, task.latest, task.priority], render, "Nothing is waiting.");
}

function decisionNote(decision) {
  return [decision.pieces.map(periodInSeconds).map(pieceText).join(", "), decision.detail].filter(Boolean).join(" · ");
}

function showFeed(decisions, tasksById, choose) {
  const named = (decision) => tasksById.get(decision.task_id) ?? { id: decision.task_id };
  const render = (decision) => clickable(el("div", "entry decision",
    el("span", "dim", clock(seconds(decision.at))), taskName(named(decision)), statusTag(decision.status),
    el("span", "", words(decision.reason)), el("span", "dim", decisionNote(decision))), () => choose(decision.task_id));
  showList(byId("feed"), decisions, (decision) => [decision.seq, named(decision).emergency], render, "No decisions yet.");
}

function showSelection(task, history = []) {
  const past = history.toReversed().map((decision) => el("div", "past",
    el("span", "dim", clock(seconds(decision.at))), statusTag(decision.status),
    el("span", "dim", [words(decision.reason), decisionNote(decision)].filter(Boolean).join(": "))));
  const hint = el("div", "dim", "Pick a booking, a waiting task or a decision to see its story and its spacecraft's windows.");
  byId("selection").replaceChildren(...(task ? [...taskFacts(task), ...past] : [hint]));
}
