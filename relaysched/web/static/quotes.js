// Puts a quote into words, and into a proposal for the timeline.
"use strict";

const ENTRIES_SHOWN = 3;

const harmOf = (quote) => quote.displaces.length + (quote.others_displaced ?? 0);
const whoseText = (task) => joined(task.spacecraft, task.customer, `priority ${task.priority}`);
const piecesAhead = (task) => task?.pieces.filter(({ end }) => end > now()) ?? [];
const totalLength = (pieces) => pieces.reduce((sum, { start, end }) => sum + end - start, 0);

// The first few, and the others behind "and 16 more".
function firstAndMore(nodes) {
  const shown = nodes.length > ENTRIES_SHOWN + 1 ? ENTRIES_SHOWN : nodes.length;
  const more = nodes.slice(shown);
  return [...nodes.slice(0, shown), more.length > 0 && el("details", "more", el("summary", "", `and ${more.length} more`), ...more)].filter(Boolean);
}

// The tasks that a quote concerns, each with its last decision, by what would happen to them.
function effectsOf(event, quote) {
  const decisions = lastDecisions(quote);
  const own = ownDecisions(event, quote);
  const others = (ids) => ids.filter((id) => decisions.has(id) && !own.some(({ task_id: ownId }) => ownId === id)).map((id) => decisions.get(id));
  const wasWaiting = ({ task_id: id }) => state.tasks.get(id)?.status === "waiting";
  return { own, displaced: others(quote.displaces), moved: others(quote.moves).filter((one) => !wasWaiting(one)), booked: others(quote.moves).filter(wasWaiting) };
}

// Where another's task would go, or what it would be left with.
function fateText(decision) {
  const [before, after] = [piecesAhead(state.tasks.get(decision.task_id)), piecesAhead(decision)];
  const gained = piecesOnlyIn(after, before);
  const [had, has] = [before, after].map(totalLength);
  const fate = { waiting: "would wait", failed: "would fail", cancelled: "would be cancelled", completed: "would end now" }[decision.status];
  const kept = had > 0 && has > 0 && has !== had && (has < had ? `keeps ${span(has)} of ${span(had)}` : `gains ${span(has - had)}`);
  return joined(fate, gained.length > 0 && `→ ${gained.map(pieceText).join("; ")}`, kept);
}

// A customer's console knows only its own tasks, so it can name no others.
function concernedEntry(id, note) {
  const task = state.tasks.get(id);
  const headline = el("div", "headline", taskName(task ?? { id }), task && el("span", "dim", whoseText(task)));
  return el("div", "concerned", headline, el("div", "note", note));
}

const blockerEntry = (id) => concernedEntry(id, piecesAhead(state.tasks.get(id)).map(pieceText).join("; "));

// `nameless` counts the tasks of others, which a customer is not told.
function concernedGroup(className, verb, entries, nameless = 0) {
  const amounts = [entries.length > 0 && counted(entries.length, "task"), nameless > 0 && `${counted(nameless, "booking")} of others`].filter(Boolean);
  return amounts.length > 0 && el("div", `group ${className}`, el("strong", "", `${verb} ${amounts.join(" and ")}`), ...firstAndMore(entries));
}

function occurrenceCounts(occurrences) {
  const counts = [...Map.groupBy(occurrences, ({ status }) => status)].map(([status, own]) => `${own.length} ${status}`);
  return `${counted(occurrences.length, "occurrence")}: ${counts.join(", ")}`;
}

function verdictOf(event, quote, own) {
  if (event.type.startsWith("series")) return own.length ? [own.some(({ status }) => status === "waiting") ? "warn" : "good", occurrenceCounts(own)] : ["", "No occurrence changes yet"];
  if (event.task || event.set) return quote.fits ? ["good", "✓ Would fit"] : ["warn", "✕ Would not fit"];
  if (event.must_fit) return quote.decisions.length ? ["good", "✓ Would fit"] : ["", "No booking would change"];
  return own.length ? ["", `${own[0].task_id} would be ${own[0].status}`] : null;
}

// `alternatives` is the node that offers them, if there are any.
function quoteLines(event, quote, alternatives) {
  const { own, displaced, moved, booked } = effectsOf(event, quote);
  const verdict = verdictOf(event, quote, own);
  const fates = (decisions) => decisions.map((decision) => concernedEntry(decision.task_id, fateText(decision)));
  const harm = concernedGroup("harm", "Displaces", fates(displaced), quote.others_displaced);
  const shifts = [concernedGroup("", "Moves", fates(moved), quote.others_moved), concernedGroup("", "Finds time for", fates(booked))];
  const why = own.find(({ status, detail }) => detail && status !== "cancelled")?.detail;
  const blockers = [...new Set(own.flatMap((decision) => decision.blocked_by ?? []))];
  const firmAt = own.find((decision) => decision.firm_at)?.firm_at;
  const isHarmless = !harm && !shifts.some(Boolean) && !quote.unfinished && !(event.task && !quote.fits);
  return [
    verdict && el("strong", ...verdict),
    ...warningLines(quote),
    harm,
    why && el("div", "why", why),
    ...firstAndMore(own.flatMap((decision) => decision.pieces).map((piece) => pieceLine(piece))),
    firmAt && el("div", "dim", `Tentative until ${dayAndClock(firmAt)}.`),
    ...shifts,
    isHarmless && el("div", "dim", "Disturbs nobody."),
    alternatives,
    blockers.length > 0 && el("div", "group", el("strong", "", "In the way"), ...firstAndMore(blockers.map(blockerEntry))),
    quote.unfinished && el("div", "dim", "This is too large to quote in full: more tasks may be placed afterwards."),
  ].filter(Boolean);
}

const MOST_REPEATS_DRAWN = 400;

function outagesOf({ type, antenna, start, end, every_s: period, until }) {
  const names = timeline.held.has(antenna) ? [antenna] : timeline.byAntenna.rows.filter(({ relay }) => relay === antenna).map(({ name }) => name);
  const count = period ? Math.min(MOST_REPEATS_DRAWN, Math.floor(((until ?? Infinity) - start) / period) + 1) : 1;
  const shifts = Array.from({ length: count }, (_, number) => number * (period ?? 0));
  return shifts.flatMap((shift) => names.map((name) => ({ antenna: name, start: start + shift, end: end + shift, isLifted: type === "antenna_restore" })));
}

// `request` tells the spacecraft of a task that is not in the plan yet.
function changeOf(kind, decision, request = null) {
  const task = state.tasks.get(decision.task_id);
  return { kind, spacecraft: (task ?? request)?.spacecraft, label: decision.task_id, before: piecesAhead(task), after: piecesAhead(decision) };
}

function proposalOf(event, quote) {
  const { own, displaced, moved, booked } = effectsOf(event, quote);
  const changes = (kind, decisions) => decisions.map((decision) => changeOf(kind, decision, event.task ?? event.series));
  return {
    changes: [...changes("displaced", displaced), ...changes("moved", [...moved, ...booked]), ...changes("proposed", own)],
    outages: partsOf(event).filter(({ antenna }) => antenna).flatMap(outagesOf),
  };
}
