// The timeline's colours.
"use strict";

const INK = {
  panel: "#111823", stripe: "#151f2d", grid: "#223044", rule: "#33455e", text: "#e6edf6", dim: "#93a4ba", dark: "#07101b",
  scheduled: "#56b4e9", completed: "#4c6886", stalled: "#9a8fc4", emergency: "#ffa630", busy: "#46515f",
  outage: "#f2687a", frozen: "#a8d8ff", window: "#4fdca4", now: "#ffffff",
};

function colourOf(task) {
  if (task.emergency && isDone(task)) return INK.emergency;
  return INK[task.status] ?? INK.stalled;
}
