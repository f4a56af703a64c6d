// Keeps the console in step with the daemon, and says so when it is not.
"use strict";

const POLL_MS = 1000;
const QUICKEST_POLL_MS = 200;
const SILENT_AFTER_MS = 4000;
// What blocks a waiting task changes without a decision, so now and then everything is fetched again.
const FULL_REFRESH_MS = 10000;

const state = { tasks: new Map(), antennas: [], feed: [], seq: null, status: null, heardAt: 0, refreshedAt: 0, chosen: null, connected: false };
const timeline = new Timeline(byId("timeline"), { live: true, onSelect: (task) => choose(task?.id ?? null) });
let wake = () => {};
let feedConnection = new AbortController();

function now() {
  if (!state.status) return Date.now() / 1000;
  const elapsed = state.connected ? (performance.now() - state.heardAt) / 1000 : 0;
  return seconds(state.status.now) + elapsed * state.status.speed;
}

function showConnection(text, troubled) {
  if (byId("connection").textContent !== text) byId("connection").textContent = text;
  document.body.classList.toggle("troubled", troubled);
}

async function choose(taskId, { reveal = true } = {}) {
  state.chosen = taskId;
  const story = taskId === null ? null : await get(`tasks/${encodeURIComponent(taskId)}`).catch(() => null);
  if (state.chosen !== taskId) return;
  const task = story && taskInSeconds(story.task);
  const windows = Object.entries(story?.windows ?? {}).map(([antenna, periods]) => [antenna, periods.map(periodInSeconds)]);
  timeline.select(task, new Map(windows));
  showSelection(task, story?.history);
  if (task && reveal) timeline.reveal(task.pieces[0]?.start ?? task.earliest, task.pieces.at(-1)?.end ?? task.latest);
}

async function refreshPlan() {
  const inFull = state.seq === null || state.status.seq < state.seq || performance.now() - state.refreshedAt > FULL_REFRESH_MS;
  const plan = await get(inFull ? "plan" : `plan?since=${state.seq}`);
  if (inFull) {
    Object.assign(state, { tasks: new Map(), refreshedAt: performance.now() });
    const names = await get("spacecraft");
    showList(byId("known-spacecraft"), names, String, (name) => new Option(name), "");
  }
  for (const task of plan.tasks) state.tasks.set(task.id, taskInSeconds(task));
  Object.assign(state, { seq: plan.seq, antennas: plan.antennas.map(antennaInSeconds) });
  const tasks = [...state.tasks.values()];
  timeline.show(state.antennas, tasks, plan.freeze_s);
  showHeadlines(state.status, tasks, state.antennas, now());
  showWaiting(tasks, choose);
  showFeed(state.feed, state.tasks, choose);
  if (plan.tasks.some((task) => task.id === state.chosen)) choose(state.chosen, { reveal: false });
}

async function poll() {
  try {
    const status = await get("status", SILENT_AFTER_MS);
    Object.assign(state, { status, heardAt: performance.now(), connected: true });
    const standbys = `${status.standbys.length} standing by`;
    byId("network").textContent = `network ${status.network} · ${standbys}${status.speed === 1 ? "" : ` · clock ×${Math.round(status.speed)}`}`;
    byId("login").hidden = true;
    await refreshPlan();
    showConnection(status.leader ? "● Live" : "✕ No daemon is leading: events are not being answered", !status.leader);
  } catch (error) {
    Object.assign(state, { connected: false, seq: null });
    feedConnection.abort();
    byId("login").hidden = error.status !== 401;
    const lost = error.status === 503 ? "The daemon has lost Redis" : "Lost the daemon";
    showConnection(error.status === 401 ? "✕ A token is needed" : `✕ ${lost}${state.status ? `: this is the plan as of ${clock(now())}` : ""}`, true);
  }
}

async function keepPolling() {
  for (;;) {
    const woken = new Promise((resolve) => (wake = resolve));
    await poll();
    await pause(QUICKEST_POLL_MS);
    await Promise.race([woken, pause(POLL_MS - QUICKEST_POLL_MS)]);
  }
}

async function keepFeeding() {
  for (; ; await pause(QUICKEST_POLL_MS)) {
    if (!state.connected || state.seq === null) continue;
    feedConnection = new AbortController();
    state.feed = [];
    await readDecisions(Math.max(0, state.seq - LIST_LENGTH), feedConnection.signal, (decision) => {
      state.feed = [decision, ...state.feed.slice(0, LIST_LENGTH - 1)];
      wake();
    }).catch(() => {}); // `poll` reports a lost connection.
  }
}

function keepTime() {
  // The daemon tells whole seconds, so a new reading may be slightly behind what is shown.
  const slack = 2 * state.connected * (state.status?.speed ?? 1);
  const time = now() < timeline.now && now() > timeline.now - slack ? timeline.now : now();
  if (Math.abs(time - timeline.now) * timeline.scale >= 0.25 || Math.floor(time) !== Math.floor(timeline.now)) {
    timeline.setNow(time);
    byId("date").textContent = iso(time).slice(0, 10);
    byId("clock").textContent = clock(time);
  }
  requestAnimationFrame(keepTime);
}

byId("login").onsubmit = (event) => {
  event.preventDefault();
  sessionStorage.setItem("token", byId("token").value.trim());
  wake();
};
new RequestForm({ now, onQuote: (pieces) => timeline.setGhosts(pieces), onSubmitted: choose });
showSelection(null);
keepTime();
keepPolling();
keepFeeding();
