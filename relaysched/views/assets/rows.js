// The timeline's rows: one for each antenna, grouped by relay, with a lane for each beam. An array borrows its members' rows.
"use strict";

const AXIS_HEIGHT = 40;
const LOWEST_ROW = 13;
const READABLE_ROW = 22;
const HIGHEST_ROW = 140;
const LOWEST_BEAM = 2.6;
// A beam's height as a share of a plain row's, and the lowest plain row that goes with it. On a short screen both give way.
const BEAM_SHARES = [[0.7, 24], [0.5, 20], [0.4, 18], [0.3, 15], [0.2, 0]];

function rowsFor(antennas) {
  const dishes = new Map(antennas.filter(({ members }) => !members.length).map((antenna) => [antenna.name, antenna]));
  for (const name of antennas.flatMap(({ members }) => members)) {
    if (!dishes.has(name)) dishes.set(name, antennaInSeconds({ name, relay: name, outages: [] }));
  }
  const rows = [...dishes.values()].map((antenna) => ({ ...antenna, bars: [], blocks: [] }));
  rows.sort((a, b) => inNaturalOrder(a.relay, b.relay) || inNaturalOrder(a.name, b.name));
  let group = null;
  for (const row of rows) {
    if (row.relay !== group?.relay) group = { relay: row.relay, rows: [], shaded: !group?.shaded };
    group.rows.push(row);
    row.group = group;
  }
  for (const row of rows) {
    row.group.isNamed = row.group.rows.length > 1 || row.relay !== row.name;
    const withoutRelay = row.name.startsWith(row.relay) && row.name.slice(row.relay.length).match(/^[\s_/:.-]+(.+)/)?.[1];
    row.label = (withoutRelay || row.name) + (row.beams > 1 ? ` ×${row.beams}` : "");
  }
  return rows;
}

// By the name of an antenna or an array, the rows that a piece on it holds.
function rowsHeld(antennas, rows) {
  const held = new Map(rows.map((row) => [row.name, [row]]));
  for (const { name, members } of antennas) {
    if (members.length) held.set(name, rows.filter((row) => members.includes(row.name)));
  }
  return held;
}

const weightOf = (row, share) => Math.max(1, row.beams * share);
const totalWeight = (rows, share) => rows.reduce((sum, row) => sum + weightOf(row, share), 0);

// The height at which all rows read well, for a page that can grow.
function comfortableHeight(rows) {
  const weight = totalWeight(rows, 0.5);
  return AXIS_HEIGHT + Math.ceil(weight * Math.min(72, Math.max(READABLE_ROW, 420 / weight)));
}

// Gives each row its `top` and `height`, so that all fit if they can. Returns where the last one ends.
function layOut(rows, height) {
  const unitAt = (share) => (height - AXIS_HEIGHT) / totalWeight(rows, share);
  const [share] = BEAM_SHARES.find(([candidate, lowest]) => unitAt(candidate) >= lowest) ?? BEAM_SHARES.at(-1);
  const unit = Math.min(HIGHEST_ROW, Math.max(LOWEST_ROW, unitAt(share)));
  let top = AXIS_HEIGHT;
  for (const row of rows) {
    row.top = Math.round(top);
    top += Math.max(unit * weightOf(row, share), LOWEST_BEAM * row.beams);
    row.height = Math.round(top) - row.top;
  }
  return Math.round(top);
}

// Where a bar lies in its row: in its beam's lane, or without a beam in the whole row.
function placeIn(row, beam) {
  const lane = beam ? row.height / row.beams : row.height;
  const margin = lane >= 32 && (beam || row.beams === 1) ? Math.max(0.2 * lane, (lane - 64) / 2) : Math.min(2, 0.12 * lane);
  const top = Math.round(row.top + (beam ? (beam - 1) * lane : 0) + margin);
  return { top, height: Math.max(1, Math.floor(lane - 2 * margin)), hasHeadroom: margin >= 10 };
}
