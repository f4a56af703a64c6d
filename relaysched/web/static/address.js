// Keeps what is in view in the page's address, after the "#", so that the address can be shared.
"use strict";

// Browsers refuse to change the address many times a second.
const ADDRESS_DELAY_MS = 400;
const USUAL_VIEW = { rows: "antenna", colour: "spacecraft", tab: "tasks" };
let addressTimer = null;

// Without `from` and `to`, the timeline follows the clock and shows `length_s`.
function currentAddress() {
  const { following, start, end, length } = timeline;
  const parts = {
    task: state.chosen, rows: timeline.rowsBy, colour: timeline.colouredBy, tab: state.tab, ...filters.values,
    ...(following ? { length_s: length !== usualViewLength() && Math.round(length) } : { from: iso(start), to: iso(end) }),
  };
  const query = new URLSearchParams(Object.entries(parts).filter(([name, value]) => value && value !== USUAL_VIEW[name]));
  return Object.assign(new URL(location), { hash: String(query).replaceAll("%3A", ":") }).href;
}

function writeAddress() {
  addressTimer ??= setTimeout(() => {
    addressTimer = null;
    if (state.isAddressRead && currentAddress() !== location.href) history.replaceState(null, "", currentAddress());
  }, ADDRESS_DELAY_MS);
}

// A part that makes no sense is ignored.
function readAddress() {
  const given = Object.fromEntries(new URLSearchParams(location.hash.slice(1)));
  const oneOf = (name, choices) => (choices.includes(given[name]) ? given[name] : USUAL_VIEW[name]);
  for (const select of [timeline.rowChooser, timeline.colourChooser]) select.value = oneOf(select.name, [...select.options].map(({ value }) => value));
  timeline.arrange();
  filters.set(given);
  showTab(oneOf("tab", Object.keys(TABS)));
  const [from, to] = [given.from, given.to].map(seconds);
  const hasTimes = from >= 0 && from < to && to < seconds("9999-01-01T00:00:00Z");
  timeline.look(hasTimes ? from : timeline.start, hasTimes ? to - from : Number(given.length_s) || usualViewLength());
  timeline.follow(!hasTimes);
  choose(given.task ?? null, { reveals: !hasTimes });
  state.isAddressRead = true;
}
