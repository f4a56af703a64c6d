// The tabs beside the timeline: tasks, decisions, history, standing orders, outages, usage and alarms.
"use strict";

const LIST_LENGTH = 100;

// Rebuilding an unchanged list would take the keyboard focus and break a click under way.
function showList(container, items, render, whenEmpty = "") {
  const current = JSON.stringify([items, whenEmpty]);
  if (container.shown === current || container.matches(":active")) return;
  container.shown = current;
  container.replaceChildren(...(items.length ? items.map(render) : [whenEmpty && el("div", "empty", whenEmpty)]));
}

const actionButton = (text, action) => button(text, () => openForm(action()));
const entry = (headline, ...notes) => el("div", "entry", el("div", "headline", ...headline), ...notes.map((note) => note && el("div", "note", note)));
const last = (text) => el("span", "dim last", text);

function piecesText({ pieces }) {
  return pieces.slice(0, 2).map(pieceText).join("; ") + (pieces.length > 2 ? ` and ${pieces.length - 2} more` : "");
}

// Without a filter, the waiting tasks. What is still open comes first, the most pressing on top.
function listedTasks() {
  const tasks = [...state.tasks.values()].filter((task) => (filters.isSet ? filters.matches(task) : task.status === "waiting"));
  const due = (task) => (task.status === "waiting" ? task.latest : task.pieces[0]?.start ?? task.latest);
  return tasks.sort((a, b) => isOpen(b) - isOpen(a) || (isOpen(a) ? b.emergency - a.emergency || due(a) - due(b) : due(b) - due(a)));
}

function taskEntry(task) {
  const headline = [taskName(task), el("span", "", task.spacecraft), el("span", "dim", `P${task.priority}`),
    filters.isSet ? el("span", "last", statusTag(statusAt(task, now()))) : last(`by ${dayAndClock(task.latest)}`)];
  const note = isDone(task) ? piecesText(task) : [words(task.reason), task.detail].filter(Boolean).join(": ");
  return clickable(entry(headline, note), () => choose(task.id));
}

function decisionEntry(decision) {
  const headline = [taskName(state.tasks.get(decision.task_id) ?? { id: decision.task_id }), statusTag(statusAt(decision, decision.at)), last(clock(decision.at))];
  return clickable(entry(headline, joined(words(decision.reason), piecesText(decision), decision.detail)), () => choose(decision.task_id));
}

function orderEntry(order) {
  const gaps = joined(order.min_gap_s && `at least ${span(order.min_gap_s)} apart`, order.max_gap_s !== undefined && `at most ${span(order.max_gap_s)} apart`);
  const node = entry([el("span", "name", order.id), el("span", "", order.spacecraft), order.customer && el("span", "dim", order.customer)],
    joined(`${amountText(order)} in every ${span(order.every_s)}`, order.window_s && `within the first ${span(order.window_s)}`, order.timezone, order.service && `service ${order.service}`, gaps),
    `from ${dayAndClock(order.earliest)}${order.latest ? ` until ${dayAndClock(order.latest)}` : ", without an end"}`);
  node.append(el("div", "actions", button("Occurrences", () => filters.set({ search: `${order.id}.` })),
    may("series") && actionButton("Change", () => orderAction(order)), may("series_cancel") && actionButton("Cancel order", () => cancelOrderAction(order))));
  return node;
}

function showOutage(outage) {
  timeline.rowChooser.value = "antenna";
  timeline.arrange();
  timeline.reveal(outage);
}

function outageEntry(outage) {
  const node = entry([el("span", "name", outage.antenna), outage.isOn && el("span", "bad", "out now")], `${periodText(outage)} · ${span(outage.end - outage.start)}`);
  node.append(el("div", "actions", button("Show", () => showOutage(outage)), may("antenna_restore") && actionButton("Lift", () => liftAction(outage))));
  return node;
}

function alarmEntry({ kind, text, at, stream, id, reason }) {
  if (kind) return entry([el("span", "name warn", `▲ ${words(kind)}`)], text);
  const head = entry([el("span", "name bad", id ? "✕ rejected" : "✕ lost"), last(`${day(seconds(at))} ${clock(seconds(at))}`)], reason);
  return el("details", "rejected", el("summary", "", head), el("div", "note", joined(`stream ${stream}`, id && `entry ${id}`)), text && el("pre", "", text));
}

function comingOutages() {
  const outages = state.antennas.flatMap(({ name, outages: own }) => own.map((outage) => ({ ...outage, antenna: name, isOn: outage.start <= now() })));
  return outages.filter(({ end }) => end > now()).sort((a, b) => a.start - b.start);
}

// Each entry makes a tab. `load` fetches its items when it is opened, and `note` stands below them.
const TABS = {
  tasks: { items: listedTasks, render: taskEntry, name: () => (filters.isSet ? "Found" : "Waiting"), empty: () => (filters.isSet ? "No task matches." : "Nothing is waiting.") },
  decisions: {
    items: () => state.feed.filter(({ task_id: id }) => !filters.isSet || (state.tasks.has(id) && filters.matches(state.tasks.get(id)))),
    render: decisionEntry, name: () => "Decisions", empty: () => "No decisions yet.", isEndless: true, hasNoCount: true,
  },
  history: {
    items: listedHistory, render: historyEntry, name: () => "History", empty: () => "No events to show.", hasNoCount: true,
    load: refreshHistory, note: () => state.history?.note,
  },
  orders: { items: () => state.orders, render: orderEntry, name: () => "Orders", empty: () => "No standing orders." },
  outages: { items: comingOutages, render: outageEntry, name: () => "Outages", empty: () => "No outage, now or ahead." },
  usage: {
    items: () => state.usage, render: usageEntry, name: () => "Usage", empty: () => "No usage to show.", hasNoCount: true,
    load: () => refreshUsage().then(showLists, () => {}), isHidden: () => !isCustomer() && !state.network.customers?.length,
  },
  alarms: { items: () => [...state.alarms, ...state.rejected], render: alarmEntry, name: () => "Alarms", empty: () => "No alarms, and nothing was rejected.", isHidden: isCustomer },
};

function showLists() {
  for (const [key, { items, render, name, empty, isEndless, hasNoCount, isHidden, load, note }] of Object.entries(TABS)) {
    const all = items();
    const tab = byId(`${key}-tab`) ?? byId("tabs").appendChild(Object.assign(button("", () => showTab(key)), { id: `${key}-tab`, role: "tab" }));
    Object.assign(tab, { ariaSelected: String(key === state.tab), hidden: isHidden?.() ?? false });
    showList(tab, [[name(), hasNoCount ? 0 : all.length]], ([text, count]) => el("span", "", text, count > 0 && el("span", "count", String(count))));
    if (key !== state.tab) continue;
    showList(byId("list"), all.slice(0, LIST_LENGTH), render, empty());
    const cut = all.length > LIST_LENGTH && !isEndless && `The first ${LIST_LENGTH} of ${all.length}.${["tasks", "history"].includes(key) ? " Search to find others." : ""}`;
    const text = [cut, note?.()].filter(Boolean).join(" ");
    showList(byId("list-note"), text ? [text] : [], () => el("span", "", `${text} `, note && button("Refresh", load, { className: "link" })));
  }
}

function showTab(key) {
  state.tab = key;
  byId("list").scrollTop = 0;
  TABS[key].load?.();
  uncoverLists();
  showLists();
  writeAddress();
}
