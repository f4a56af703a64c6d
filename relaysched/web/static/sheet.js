// The sheet that lies over the lists while it has something to show: the chosen task, or a form above that.
"use strict";

const NOTICE_MS = 8000;
let noticeTimer = null;

function pastEntry(decision, senders) {
  const cause = ["timer", "optimizer"].includes(decision.cause) && `by the ${decision.cause}`;
  const sender = Object.hasOwn(senders, decision.cause) && `sent by ${senders[decision.cause]}`;
  const headline = [statusTag(statusAt(decision, decision.at)), decision.reason !== decision.status && el("span", "", words(decision.reason)), last(`${day(decision.at)} ${clock(decision.at)}`)];
  const reports = decision.pieces.filter((piece) => piece.delivered_s !== undefined).map((piece) => span(piece.delivered_s));
  return entry(headline, joined(piecesText(decision), reports.length > 0 && `delivered ${reports.join(", ")}`), decision.detail, joined(sender, cause));
}

function taskLinks(label, ids) {
  const links = [...new Set(ids)].map((id) => button(idAndSpacecraft(id), () => choose(id), { className: "link" }));
  return links.length > 0 && el("div", "links", el("span", "dim", label), ...links);
}

function storyView({ task, history, displaced = [], sent_by: senders = {} }) {
  const actions = taskActions(task).map(([text, action]) => actionButton(text, () => action(task)));
  const besidePiece = (piece) => mayMove(task, piece) && button("Move", () => openForm(moveAction(task, piece)), { className: "link" });
  const body = el("div", "list body facts", ...taskFacts(task, now(), { besidePiece }),
    taskLinks("Displaced by", task.displaced_by ?? []), taskLinks("In the way", task.blocked_by ?? []), taskLinks("Displaced", displaced.map(({ task_id: id }) => id)),
    el("div", "history", el("h2", "", "History"), ...history.toReversed().map((decision) => pastEntry(inSeconds(decision), senders))));
  return el("div", "", body, actions.length > 0 && el("div", "buttons", ...actions));
}

// Time alone changes what is tentative and what can be moved or reported on, so those are part of what is compared.
function showSheet() {
  const { story, form } = state;
  byId("sheet").hidden = !story && !form;
  byId("sheet-title").textContent = form?.action.title ?? "Task";
  byId("selection").hidden = Boolean(form);
  const moment = story && [statusAt(story.task, now()), taskActions(story.task).length, story.task.pieces.filter(hasNotBegun).length];
  showList(byId("selection"), story ? [{ ...story, moment }] : [], storyView);
}

async function choose(taskId, { reveals = true } = {}) {
  if (!state.form?.isTouched) closeForm();
  state.chosen = taskId;
  const task = await refreshStory();
  const piece = task?.pieces.find(({ end }) => end > now()) ?? task?.pieces[0];
  if (task && reveals) timeline.reveal(piece ?? { start: task.earliest, end: task.latest }, task.spacecraft);
}

// Of a spacecraft's windows, those on the antennas that a task may use.
function usableWindows(windows, terms) {
  const usable = Object.entries(windows).filter(([name]) => mayUse(terms, name));
  return new Map(usable.map(([name, periods]) => [name, periods.map(periodInSeconds)]));
}

function markChosen() {
  const { task = null, windows = {} } = state.story ?? {};
  timeline.select(task, usableWindows(windows, task ?? {}));
}

async function refreshStory() {
  const { chosen } = state;
  const story = chosen === null ? null : await get(`task?id=${encodeURIComponent(chosen)}`).catch((error) => void showNotice([error.message]));
  if (state.chosen !== chosen) return null;
  state.story = story ? { ...story, task: inSeconds(story.task) } : null;
  if (!story) state.chosen = null;
  markChosen();
  showSheet();
  return state.story?.task;
}

// While a request is being written, the timeline shows when its spacecraft can be seen.
async function showWindowsOf(terms) {
  const { form } = state;
  const windows = await get(`windows?spacecraft=${encodeURIComponent(terms.spacecraft ?? "")}&start=${iso(now())}`).catch(() => ({}));
  if (state.form === form) timeline.select(timeline.selected, usableWindows(windows, terms), terms.spacecraft);
}

// Brings all changes into view if the proposal asks for that. Otherwise the event's own place, or else its outage.
function showProposal(proposal) {
  timeline.propose(proposal);
  const { changes, outages, isShownWhole } = timeline.proposal;
  const changed = isShownWhole ? mergedPeriods(changes.flatMap(({ before, after }) => [...before, ...after])) : [];
  const own = changes.find(({ kind, after }) => ["proposed", "refused"].includes(kind) && after.length);
  if (changed.length) timeline.reveal({ start: changed[0].start, end: changed.at(-1).end }, null, { margin: 0.02 });
  else if (own) timeline.reveal(piecesOnlyIn(own.after, own.before)[0] ?? own.after[0], own.spacecraft);
  else if (outages.length) timeline.reveal(outages[0]);
}

function openForm(action) {
  closeForm();
  const form = new ActionForm(action, {
    onProposal: showProposal,
    onTerms: showWindowsOf,
    onDone: (event, outcome, headline) => {
      showNotice(outcomeLines(event, outcome, headline), { stays: outcome.warnings?.length > 0 });
      wake();
      if (state.tab === "history" && !action.nextTab) refreshHistory();
      if (state.form !== form) return;
      closeForm();
      const [named] = tasksNamedBy(event);
      if (named && !action.nextTab) choose(named);
      else showTab(action.nextTab ?? (event.antenna ? "outages" : "orders"));
    },
  });
  state.form = form;
  showNotice([]);
  byId("form").replaceChildren(form.node);
  showSheet();
  // After a drag there is nothing to type, and a phone's keyboard would hide the quote.
  ((!action.isQuotedAtOnce && form.controls[0]?.input) || form.quoteButton).focus({ preventScroll: true });
}

function closeForm() {
  if (!state.form) return;
  state.form.dropQuote();
  state.form = null;
  byId("form").replaceChildren();
  markChosen();
  showSheet();
}

function closeSheet() {
  if (state.form) closeForm();
  else choose(null);
}

// Uncovers the lists, unless that would lose what was typed.
function uncoverLists() {
  if (!state.form?.isTouched && !byId("list").checkVisibility()) choose(null);
}

// A notice with warnings stays until it is dismissed.
function showNotice(lines, { stays = false } = {}) {
  clearTimeout(noticeTimer);
  byId("notice").replaceChildren(...(lines.length ? [el("div", "facts", ...lines), button("✕", () => showNotice([]), { label: "Dismiss" })] : []));
  if (lines.length && !stays) noticeTimer = setTimeout(() => showNotice([]), NOTICE_MS);
}
