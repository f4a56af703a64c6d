// The heights of the timeline's rows. An antenna's row has a lane for each beam.
"use strict";

const AXIS_HEIGHT = 40;
const LOWEST_ROW = 13;
const READABLE_ROW = 22;
const HIGHEST_ROW = 140;
const LOWEST_LANE = 2.6;
// A lane's height as a share of a plain row's, and the lowest plain row that goes with it. On a short screen both give way.
const LANE_SHARES = [[0.7, 24], [0.5, 20], [0.4, 18], [0.3, 15], [0.2, 0]];

const weightOf = (row, share) => Math.max(1, row.lanes * share);
const totalWeight = (rows, share) => rows.reduce((sum, row) => sum + weightOf(row, share), 0);

// The height at which all rows read well, for a page that can grow.
function comfortableHeight(rows) {
  const weight = totalWeight(rows, 0.5);
  return AXIS_HEIGHT + Math.ceil(weight * Math.min(72, Math.max(READABLE_ROW, 420 / weight)));
}

// Gives each row its `top` and `height`, so that all fit if they can. Returns where the last one ends.
function layOut(rows, height) {
  const unitAt = (share) => (height - AXIS_HEIGHT) / totalWeight(rows, share);
  const [share] = LANE_SHARES.find(([candidate, lowest]) => unitAt(candidate) >= lowest) ?? LANE_SHARES.at(-1);
  const unit = Math.min(HIGHEST_ROW, Math.max(LOWEST_ROW, unitAt(share)));
  let top = AXIS_HEIGHT;
  for (const row of rows) {
    row.top = Math.round(top);
    top += Math.max(unit * weightOf(row, share), LOWEST_LANE * row.lanes);
    row.height = Math.round(top) - row.top;
  }
  return Math.round(top);
}

const laneAt = (row, y, lanes = row.lanes) => 1 + Math.floor(((y - row.top) / row.height) * lanes);

// Where a bar lies: in its lane, counted from 1, or without a lane in the whole row.
function placeIn(row, lane, lanes = row.lanes) {
  const room = lane ? row.height / lanes : row.height;
  const margin = room >= 32 && (lane || lanes === 1) ? Math.max(0.2 * room, (room - 64) / 2) : Math.min(2, 0.12 * room);
  const top = Math.round(row.top + (lane ? (lane - 1) * room : 0) + margin);
  return { top, height: Math.max(1, Math.floor(room - 2 * margin)), hasHeadroom: margin >= 10 };
}
