// Fills the report page from the data embedded in it.
"use strict";

const PAGE_LENGTH = innerWidth > 1000 ? 25 : 10;
const { title, plan, summary } = JSON.parse(byId("data").textContent);
const tasks = plan.tasks.map(inSeconds);
const hasHistory = summary.moves !== null;
const timeline = new Timeline(byId("timeline"), { onSelect: (task) => timeline.select(task) });
const hours = (amount) => `${amount.toFixed(1)} h`;
const doneOf = (name, { done, tasks: all }) => [name, done / all, `${done} of ${all}`];
const byName = ([a], [b]) => inNaturalOrder(a, b);

function showFigures() {
  const delay = `delay: mean ${span(summary.emergency_delay_mean_s)}, worst ${span(summary.emergency_delay_max_s)}`;
  byId("figures").append(...[
    ["Completion", `${(100 * summary.completion_rate).toFixed(1)} %`, `${summary.done} of ${summary.tasks} tasks, ${summary.split} in pieces`],
    ["Emergencies", `${summary.emergencies_done} of ${summary.emergencies}`, summary.emergencies_done ? delay : `none ${summary.emergencies ? "served" : "asked for"}`, summary.emergencies_done < summary.emergencies],
    ["Booked", hours(summary.booked_h), `of ${hours(summary.asked_h)} asked; unserved share ${summary.u_rms.toFixed(3)} rms`],
    hasHistory && ["Delivered", hours(summary.delivered_h), summary.lost_h ? `${span(summary.lost_h * HOUR)} reported lost` : "no loss reported"],
    ["Utilisation", percent(summary.utilisation_mean), counted(Object.keys(summary.utilisation).length, "antenna")],
    hasHistory && ["Moves", String(summary.moves), `${counted(summary.dropped, "booking")} lost`],
  ].filter(Boolean).map(figure));
}

function showBars(id, rows) {
  for (const [label, share, note] of rows) {
    const filled = el("i");
    filled.style.width = `${100 * share}%`;
    byId(id).append(el("span", "", label), el("span", "meter", filled), el("span", "dim", note ?? percent(share)));
  }
}

function completionBySpacecraft() {
  const groups = [...Map.groupBy(tasks, (task) => task.spacecraft)].sort(byName);
  return groups.map(([name, own]) => doneOf(name, { done: own.filter(isDone).length, tasks: own.length }));
}

function showCustomers() {
  const accounts = Object.entries(summary.by_customer);
  byId("customers-panel").hidden = !accounts.length;
  for (const [name, account] of accounts) {
    const cells = [name || el("span", "dim", "no customer"), `${account.done} of ${account.tasks}`, ...[account.asked_h, account.booked_h, account.delivered_h].map(hours)];
    byId("customers").append(el("tr", "", ...cells.map((cell) => el("td", "", cell))));
  }
}

function unservedRow(task) {
  const cell = (content, label) => {
    const node = el("td", "", content);
    if (label) node.dataset.label = label;
    return node;
  };
  const row = el("tr", "", cell(taskName(task)), cell(statusTag(task.status)), cell(task.spacecraft), cell(String(task.priority), "priority"),
    cell(span(task.duration_s), "asked"), cell(dayAndClock(task.earliest), "from"),
    el("td", "", words(task.reason), task.detail && el("span", "dim", `: ${task.detail}`)));
  return clickable(row, () => {
    timeline.select(task);
    timeline.look(task.earliest - HOUR, task.latest - task.earliest + 2 * HOUR);
    byId("timeline").scrollIntoView({ behavior: "smooth" });
  });
}

function showUnserved(all, first = 0) {
  const wanted = byId("search").value.trim().toLowerCase();
  const found = all.filter((task) => joined(task.id, task.spacecraft, task.customer, words(task.reason), task.detail).toLowerCase().includes(wanted));
  const last = Math.min(found.length, first + PAGE_LENGTH);
  const turn = (text, to, isPossible) => Object.assign(button(text, () => showUnserved(all, to)), { disabled: !isPossible });
  byId("unserved").replaceChildren(...found.slice(first, last).map(unservedRow));
  byId("pages").replaceChildren(
    el("span", "dim", found.length ? `${first + 1} to ${last} of ${found.length}` : "None"),
    ...(found.length > PAGE_LENGTH ? [turn("Previous", first - PAGE_LENGTH, first > 0), turn("Next", last, last < found.length)] : []),
  );
}

const unserved = tasks.filter((task) => task.status === "waiting" || task.status === "failed");
unserved.sort((a, b) => b.emergency - a.emergency || b.priority - a.priority || a.earliest - b.earliest);

document.title = byId("title").textContent = title;
showFigures();
if (hasHistory && tasks.some(isOpen)) timeline.setNow(seconds(plan.at));
timeline.show(plan.antennas.map(antennaInSeconds), tasks, plan.freeze_s);
timeline.fit();
showBars("utilisation", Object.entries(summary.utilisation).sort(byName));
showBars("by-spacecraft", completionBySpacecraft());
showBars("by-priority", summary.by_priority.map((band) => doneOf([...new Set([band.lowest, band.highest])].join(" to "), band)));
showCustomers();
byId("unserved-title").append(` (${unserved.length})`);
byId("search").oninput = () => showUnserved(unserved);
showUnserved(unserved);
