// Keeps the console in step with the daemon, and says so when it is not.
"use strict";

const POLL_MS = 1000;
const QUICKEST_POLL_MS = 200;
const SILENT_AFTER_MS = 4000;
// What blocks a waiting task changes without a decision, so now and then everything is fetched again.
const FULL_REFRESH_MS = 10000;
const FEED_LENGTH = 500;

const state = {
  me: null, network: null, spacecraft: [], status: null, connected: false, heardAt: 0, refreshedAt: 0, seq: null,
  tasks: new Map(), antennas: [], orders: [], feed: [], alarms: [], rejected: [], history: null, usage: [],
  tab: "tasks", chosen: null, story: null, form: null, isAddressRead: false, visibilityFor: null,
};
const timeline = new Timeline(byId("timeline"), {
  live: true,
  dragOf,
  onDraw: () => {
    writeAddress();
    if (lacksVisibility()) wake();
  },
  onSelect: (task) => choose(task?.id ?? null),
  onOutage: (outage) => (may("antenna_restore") && outage.end > now() && !state.form?.isTouched ? openForm(liftAction(outage)) : showTab("outages")),
});
const filters = new Filters(() => {
  timeline.filter((task) => filters.matches(task));
  if (["decisions", "history"].includes(state.tab) && document.activeElement.form === filters.form) showLists();
  else showTab("tasks");
});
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

function showHeader() {
  const { me, status } = state;
  byId("network").textContent = joined(status.network, status.standbys.length > 0 && `${status.standbys.length} standing by`,
    status.speed !== 1 && `clock ×${Math.round(status.speed)}`);
  byId("user").textContent = joined(me.name, me.role);
  byId("account").hidden = !sessionStorage.getItem("token");
  showList(byId("actions"), headerActions(), ([text, action]) => actionButton(text, action));
}

async function refreshPlan(inFull) {
  const plan = await get(inFull ? "plan" : `plan?since=${state.seq}`);
  const antennas = plan.antennas.map(antennaInSeconds);
  const hasChanged = inFull || plan.tasks.length > 0 || JSON.stringify(antennas) !== JSON.stringify(state.antennas);
  if (inFull) Object.assign(state, { tasks: new Map(), refreshedAt: performance.now() });
  for (const task of plan.tasks) state.tasks.set(task.id, inSeconds(task));
  Object.assign(state, { seq: plan.seq, antennas, orders: (plan.series ?? []).map(inSeconds) });
  if (!hasChanged) return;
  const tasks = [...state.tasks.values()];
  timeline.show(antennas, tasks, plan.freeze_s);
  filters.offer("spacecraft", tasks.map((task) => task.spacecraft));
  filters.offer("customer", tasks.map((task) => task.customer));
  if (plan.tasks.some((task) => task.id === state.chosen)) refreshStory();
}

function lacksVisibility() {
  const { connected, visibilityFor: known } = state;
  return connected && timeline.rowsBy === "spacecraft" && !(known?.start <= Math.max(0, timeline.start) && timeline.end <= known.end);
}

// Weeks of windows are large, so only those around the time in view are fetched.
async function refreshVisibility(inFull) {
  if (inFull) state.visibilityFor = null;
  if (!lacksVisibility()) return;
  const [start, end] = [timeline.start - timeline.length, timeline.end + timeline.length].map((time) => Math.max(0, time));
  state.visibilityFor = { start, end };
  const visibility = await get(`visibility?start=${iso(start)}&end=${iso(end)}`).catch(() => ({})); // The plan is of use without.
  timeline.showVisibility(new Map(Object.entries(visibility).map(([name, periods]) => [name, periods.map(periodInSeconds)])));
}

async function refreshAlarms() {
  if (!isCustomer()) [state.alarms, state.rejected] = await Promise.all(["alarms", "rejected"].map((path) => get(path)));
}

async function refresh(status) {
  const troubles = (given) => JSON.stringify([given?.rejected, given?.lost, given?.leader]);
  const hasNewTrouble = troubles(status) !== troubles(state.status);
  const isRewound = status.seq < state.seq;
  const inFull = state.seq === null || isRewound || performance.now() - state.refreshedAt > FULL_REFRESH_MS;
  const hasNewDecisions = status.seq !== state.seq;
  // A customer is not told how many events there were, and an outage may come without a decision.
  const mayHaveChanged = hasNewDecisions || status.events === undefined || status.events !== state.status?.events;
  Object.assign(state, { status, heardAt: performance.now(), connected: true });
  if (isRewound) feedConnection.abort();
  if (inFull) [state.me, state.network, state.spacecraft] = await Promise.all(["me", "network", "spacecraft"].map((path) => get(path)));
  await Promise.all([(inFull || mayHaveChanged) && refreshPlan(inFull), (inFull || hasNewDecisions) && refreshUsage(), (inFull || hasNewTrouble) && refreshAlarms()]);
  if (!state.isAddressRead) readAddress();
  await refreshVisibility(inFull);
  showHeader();
  showFigures();
  showLists();
  showSheet();
}

function troubleText({ status, message }) {
  if (status === 401) return sessionStorage.getItem("token") ? "That token is not known" : "A token is needed";
  const trouble = status === 503 ? "The daemon has lost Redis" : status < 500 ? `The daemon refuses (${message})` : "Lost the daemon";
  return trouble + (state.status ? `: this is the plan as of ${clock(now())}` : "");
}

async function poll() {
  try {
    const status = await get("status", SILENT_AFTER_MS);
    await refresh(status);
    document.body.classList.remove("locked");
    showConnection(status.leader ? "● Live" : "✕ No daemon is leading: events are not being answered", !status.leader);
  } catch (error) {
    Object.assign(state, { connected: false, seq: null });
    feedConnection.abort();
    document.body.classList.toggle("locked", error.status === 401);
    showConnection(`✕ ${troubleText(error)}`, true);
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
    await readDecisions(Math.max(0, state.seq - FEED_LENGTH), feedConnection.signal, (decision) => {
      state.feed = [inSeconds(decision), ...state.feed.slice(0, FEED_LENGTH - 1)];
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

// Loading the page anew leaves nothing of one user's view for the next.
function signIn(token) {
  sessionStorage.setItem("token", token);
  location.reload();
}

byId("login").onsubmit = (event) => {
  event.preventDefault();
  signIn(byId("token").value.trim());
};
byId("sign-out").onclick = () => signIn("");
byId("close").onclick = closeSheet;
buildShareMenu(byId("share"));
addEventListener("hashchange", () => state.isAddressRead && readAddress());
filters.form.onsubmit = (event) => {
  event.preventDefault();
  const found = state.tasks.get(filters.form.elements.search.value.trim()) ?? listedTasks()[0];
  if (filters.isSet && found) choose(found.id);
};
addEventListener("keydown", (event) => {
  const isTyping = event.target.matches("input, select");
  if (event.key === "Escape" && !(isTyping && (state.form?.isTouched || event.target.type === "search"))) closeSheet();
  if (event.key === "/" && !isTyping) {
    event.preventDefault();
    filters.form.elements.search.focus();
  }
});
keepTime();
keepPolling();
keepFeeding();
