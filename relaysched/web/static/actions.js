// What can be done from the console. An action is shown by `ActionForm`, and has:
//   title, verb, note          its words
//   fields, values, texts      its fields, and what they hold at first, as values or as typed
//   event(values)              the event that they make, or a promise of it
//   preview(values, signal)    in place of `event`, where the server works the event out; form.js says what it gives
//   previewVerb, whileWaiting  optional: the button that asks for such a preview, and what to say until it comes
//   isQuotedAtOnce             quoted without a click, as is every action without fields
//   isReversible, isFinal      sent without a click if it harms nobody; or sent by a red button
//   outcome(values)            optional: what to say once it is done
//   nextTab                    optional: the tab to show then
//   proposalIfRefused(values)  optional: what to draw if the daemon refuses it
"use strict";

const may = (type) => state.me.events.includes(type);
const isOperator = () => state.me.role === "operator";
const isCustomer = () => state.me.role === "customer";
const uniqueCode = () => crypto.getRandomValues(new BigUint64Array(1))[0].toString(36).toUpperCase();
const withoutNulls = (values) => Object.fromEntries(Object.entries(values).filter(([, value]) => value !== null));
const firstTerms = () => ({ priority: Math.min(5, state.me.max_priority ?? 5), duration_s: 600, splittable: true });

function requestAction(type) {
  const isEmergency = type === "emergency";
  const id = `${isEmergency ? "E" : "R"}-${uniqueCode().slice(-5)}`;
  return {
    title: isEmergency ? "▲ Emergency" : "New request", verb: "Book",
    fields: taskFields({ isNew: true }), values: firstTerms(), texts: { earliest: "now", latest: "+2 h" },
    event: (values) => ({ type, task: { id, ...withoutNulls(values) } }),
  };
}

function changeAction(task) {
  const fields = taskFields({ isNew: false });
  const shown = { splittable: true, pinned: false, protected: false, ...task };
  // The plan fills in what the request left out.
  if (task.min_duration_s === task.duration_s) shown.min_duration_s = null;
  if (task.volume_bytes) shown.duration_s = null;
  const values = Object.fromEntries(fields.flatMap(({ keys }) => keys).map((key) => [key, shown[key] ?? null]));
  const event = (given) => {
    const changes = Object.entries(given).filter(([key, value]) => JSON.stringify(value) !== JSON.stringify(values[key]));
    return { type: "task_change", task_id: task.id, set: changes.length ? Object.fromEntries(changes) : refuse("Nothing is changed yet.") };
  };
  return { title: `Change ${task.id}`, verb: "Change", fields, values, event };
}

function pinAction(task) {
  const [verb, set] = isFixed(task) ? ["Unpin", { pinned: false, protected: false }] : ["Pin", { pinned: true }];
  return { title: `${verb} ${task.id}`, verb, isReversible: true, event: () => ({ type: "task_change", task_id: task.id, set }) };
}

function cancelAction(task) {
  return {
    title: `Cancel ${task.id}`, verb: "Cancel the task", isFinal: true,
    note: "Its time is freed, and a transfer under way is cut.",
    event: () => ({ type: "task_cancel", task_id: task.id }),
  };
}

function reportAction(task) {
  const begun = task.pieces.filter(({ start }) => start <= now());
  return {
    title: `Report on ${task.id}`, verb: "Report",
    note: "What is missing is booked again where it fits. A piece still under way ends now.",
    fields: reportFields(begun), values: { start: begun.at(-1).start },
    event: (values) => ({ type: "service_report", task_id: task.id, ...withoutNulls(values) }),
  };
}

// The buttons for a task, as far as its state and the user's rights allow.
function taskActions(task) {
  const mayPin = may("task_change") && state.me.fields.includes("pinned");
  return [
    isOpen(task) && may("task_change") && (mayPin || !isFixed(task)) && ["Change", changeAction],
    isOpen(task) && mayPin && [isFixed(task) ? "Unpin" : "Pin", pinAction],
    may("service_report") && task.pieces[0]?.start <= now() && (isOpen(task) || isDone(task)) && ["Report", reportAction],
    isOpen(task) && may("task_cancel") && ["Cancel task", cancelAction],
  ].filter(Boolean);
}

function orderAction(order = null) {
  const id = `O-${uniqueCode().slice(-5)}`;
  return {
    title: order ? `Change the order ${order.id}` : "New standing order", verb: order ? "Change" : "Place the order",
    note: order && "Occurrences that are frozen stay as they are.",
    fields: orderFields({ isNew: !order }), values: order ? { splittable: true, ...order } : firstTerms(), texts: order ? {} : { earliest: "now" },
    event: (values) => ({ type: "series", series: { id, ...withoutNulls(values) } }),
  };
}

function cancelOrderAction(order) {
  return {
    title: `Cancel the order ${order.id}`, verb: "Cancel the order", isFinal: true,
    note: "The occurrences that have not begun are cancelled, and no more are made.",
    event: () => ({ type: "series_cancel", series_id: order.id }),
  };
}

function outageAction() {
  return {
    title: "Declare an outage", verb: "Declare", fields: outageFields(), texts: { start: "now", end: "+1 h" },
    event: (values) => ({ type: "antenna_outage", ...withoutNulls(values) }),
  };
}

function liftAction({ antenna, start, end }) {
  return {
    title: "Lift an outage", verb: "Lift", note: "Narrow the span to give back only a part. To lift its repeats too, say how it repeats.",
    fields: outageFields(), values: { antenna, start, end }, texts: start < now() ? { start: "now" } : {},
    event: (values) => ({ type: "antenna_restore", ...withoutNulls(values) }),
  };
}

function headerActions() {
  return [
    [may("task_arrival"), "+ Request", () => requestAction("task_arrival")],
    [may("emergency"), "▲ Emergency", () => requestAction("emergency")],
    [may("series"), "Standing order", orderAction],
    [may("antenna_outage"), "Outage", outageAction],
    [isOperator(), "Optimize", optimizeAction],
  ].filter(([isAllowed]) => isAllowed).map(([, ...entry]) => entry);
}
