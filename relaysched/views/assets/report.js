// Fills the report page from the data embedded in it.
"use strict";

const { title, plan, summary } = JSON.parse(byId("data").textContent);
const tasks = plan.tasks.map(taskInSeconds);
const timeline = new Timeline(byId("timeline"), { onSelect: (task) => timeline.select(task) });

function showBars(id, rows) {
  byId(id).replaceChildren(...rows.flatMap(([label, share, note]) => {
    const filled = el("i");
    filled.style.width = `${100 * share}%`;
    return [el("span", "", label), el("span", "meter", filled), el("span", "dim", note ?? percent(share))];
  }));
}

function completionBy(key, order) {
  const groups = new Map();
  for (const task of tasks) {
    const [done, all] = groups.get(task[key]) ?? [0, 0];
    groups.set(task[key], [done + isDone(task), all + 1]);
  }
  return [...groups].sort(([a], [b]) => order(a, b)).map(([name, [done, all]]) => [String(name), done / all, `${done} of ${all}`]);
}

function unservedRow(task) {
  const cells = [taskName(task), statusTag(task.status), task.spacecraft, String(task.priority), span(task.duration_s),
    dayAndClock(task.earliest), words(task.reason), task.detail];
  return clickable(el("tr", "", ...cells.map((cell) => el("td", "", cell))), () => {
    timeline.select(task);
    timeline.look(task.earliest - HOUR, task.latest - task.earliest + 2 * HOUR);
    byId("timeline").scrollIntoView({ behavior: "smooth" });
  });
}

const shares = Object.entries(summary.utilisation).sort(([a], [b]) => inNaturalOrder(a, b));
const unserved = tasks.filter((task) => task.status === "waiting" || task.status === "failed");
unserved.sort((a, b) => b.emergency - a.emergency || b.priority - a.priority || a.earliest - b.earliest);

document.title = byId("title").textContent = title;
showFigures(byId("figures"), [
  ["Completion", `${(100 * summary.completion_rate).toFixed(1)} %`, `${summary.done} of ${summary.tasks} tasks`],
  ["Emergencies", `${summary.emergencies_done} of ${summary.emergencies}`, `mean delay ${span(summary.emergency_delay_mean_s)}`,
    summary.emergencies_done < summary.emergencies],
  ["Service", `${summary.served_h.toFixed(1)} h`, `unserved share ${summary.u_rms.toFixed(3)} rms`],
  ["Utilisation", percent(shares.reduce((sum, [, share]) => sum + share, 0) / (shares.length || 1)), `${shares.length} antennas`],
  ["Split tasks", String(summary.split), "served in pieces"],
  ...(summary.moves === null ? [] : [["Moves", String(summary.moves), `${summary.dropped} bookings lost`]]),
]);
byId("timeline").style.setProperty("--timeline-height", `${Math.min(800, Math.max(380, 100 + 56 * plan.antennas.length))}px`);
timeline.show(plan.antennas.map(antennaInSeconds), tasks, plan.freeze_s);
if (summary.moves !== null && tasks.some((task) => task.status === "waiting" || task.status === "scheduled")) timeline.setNow(seconds(plan.at));
timeline.fit();
showBars("utilisation", shares);
showBars("by-spacecraft", completionBy("spacecraft", inNaturalOrder));
showBars("by-priority", completionBy("priority", (a, b) => b - a));
byId("unserved-title").append(` (${unserved.length})`);
for (const task of unserved) byId("unserved").append(unservedRow(task));
