// The Optimize action: the server searches for a better plan, which is drawn over the present one until it is taken.
"use strict";

const LONGEST_SEARCH_S = 600;
// By default the search leaves alone what would freeze while the operator reads its result.
const READING_S = 900;
// The first search also compiles, and another user's may have to end first.
const SEARCH_PATIENCE_MS = 300000;

function optimizeFields() {
  const check = ({ seconds: length }) => positive(length) > LONGEST_SEARCH_S && refuse(`At most ${span(LONGEST_SEARCH_S)}.`);
  return [
    timeField("from", "From, UTC", { required: true, placeholder: "now, +30 or 14:05" }),
    timeField("to", "To, UTC", { after: "from", placeholder: "no end" }),
    lengthField("seconds", "Search for", { required: true, check, placeholder: "5 s" }),
    checkField("renegotiate", "Renegotiate: routine bookings may be shortened or lost", { isWide: true }),
  ];
}

// The daemon lets a change set move a frozen booking, which the search must not do.
function touchesFrozenTime({ changes }) {
  return changes.some(({ label: id, before, after }) => {
    const frozenUntil = now() + timeline.freeze + (state.tasks.get(id)?.setup_s ?? 0);
    return [...piecesOnlyIn(before, after), ...piecesOnlyIn(after, before)].some(({ start }) => start < frozenUntil);
  });
}

function optimizeAction() {
  const preview = async (values, signal) => {
    const answer = await post("optimize", withoutNulls(values), { signal, patienceMs: 1000 * values.seconds + SEARCH_PATIENCE_MS });
    const gains = joined(...["gained", "extended", "moved", "shortened", "lost"].map((kind) => answer[kind].length > 0 && `${answer[kind].length} ${kind}`));
    const found = changeSetPreview(answer, { heading: gains && el("strong", "good", `A better plan: ${gains}`), whenNothing: "No better plan was found." });
    if (answer.spoilt) found.lines.push(el("div", "dim", `Left out, because the plan changed during the search: ${counted(answer.spoilt, "improvement")}.`));
    return { ...found, isStale: () => touchesFrozenTime(found.proposal) };
  };
  return {
    title: "Optimize", verb: "Take this plan", previewVerb: "Search", preview, nextTab: "history",
    fields: optimizeFields(), values: { seconds: 5 }, texts: { from: `+${writeLength(timeline.freeze + READING_S)}` },
    whileWaiting: (values) => `Searching for ${span(values.seconds)} … The first search takes longer, as does one that waits for another.`,
    outcome: () => "The new plan is taken",
  };
}
