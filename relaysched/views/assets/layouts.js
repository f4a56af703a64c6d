// Sorts the plan into rows of bars: a row for each antenna, or for each spacecraft.
// A bar is a piece in one row. It serves from `start` to `end`, and fills the row from `busyFrom` to `busyTo`.
"use strict";

const SOMEONE_ELSES = { id: "", status: "busy", setup_s: 0, teardown_s: 0 };
const emptyRow = () => ({ lanes: 1, bars: [], outagesDrawn: [], gaps: [], visible: [] });

// What each of a task's bars knows, whichever row it lies in.
function piecesOf(task) {
  const count = task.pieces.length;
  return task.pieces.map((piece, index) => ({
    ...piece, task, piece, part: count > 1 ? ` ${index + 1}/${count}` : "",
    isCut: task.cut && index === 0 && (count > 1 || piece.end - piece.start < task.duration_s),
  }));
}

// Rows are grouped by relay, and have a lane for each beam. An array has no row: its pieces lie in its members' rows.
class AntennaLayout {
  constructor(antennas, tasks) {
    this.rows = antennaRows(antennas);
    // By the name of an antenna or an array, the rows that a piece on it holds.
    this.held = new Map(this.rows.map((row) => [row.name, [row]]));
    for (const { name, members } of antennas) {
      if (members.length) this.held.set(name, this.rows.filter((row) => members.includes(row.name)));
    }
    // `splits` are pairs of consecutive bars of one task. Each of `arrayPieces` is one piece's bars on all members.
    Object.assign(this, { splits: [], arrayPieces: [] });
    for (const { name, outages, busy } of antennas) {
      for (const row of this.held.get(name)) row.outagesDrawn.push(...outages.map((outage) => ({ ...outage, antenna: name })));
      for (const period of busy) this.addBars({ ...period, antenna: name, task: SOMEONE_ELSES });
    }
    for (const task of tasks) {
      const bars = piecesOf(task).map((piece) => this.addBars(piece)).filter(Boolean);
      bars.slice(1).forEach((bar, index) => this.splits.push([bars[index], bar]));
    }
    for (const row of this.rows) joinContacts(row.bars);
  }

  // A bar in each row that the piece holds. Returns the topmost.
  addBars(piece) {
    const { task, start, end } = piece;
    const bars = this.placesOf(piece).map((place) => ({ ...piece, ...place, busyFrom: start - task.setup_s, busyTo: end + task.teardown_s }));
    for (const bar of bars) bar.row.bars.push(bar);
    if (bars.length > 1) this.arrayPieces.push(bars);
    return bars[0];
  }

  placesOf({ antenna, beam }) {
    return (this.held.get(antenna) ?? []).map((row) => ({ row, lane: beam }));
  }

  // The row says where a bar is, so its label says whose it is.
  nameOn({ task }, colouredBy) {
    return (colouredBy === "customer" && task.customer) || task.spacecraft;
  }
}

function antennaRows(antennas) {
  const dishes = new Map(antennas.filter(({ members }) => !members.length).map((antenna) => [antenna.name, antenna]));
  for (const name of antennas.flatMap(({ members }) => members)) {
    if (!dishes.has(name)) dishes.set(name, antennaInSeconds({ name, relay: name, outages: [] }));
  }
  const rows = [...dishes.values()].map((antenna) => ({ ...antenna, ...emptyRow(), lanes: antenna.beams }));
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

// Where one piece's teardown would overlap the next one's set-up, the antenna stays on the link and does neither.
function joinContacts(bars) {
  const linkOf = ({ antenna, beam, task }) => JSON.stringify([antenna, beam, task.spacecraft, task.service]);
  for (const own of Map.groupBy(bars.filter(({ task }) => task !== SOMEONE_ELSES), linkOf).values()) {
    own.sort((a, b) => a.start - b.start).forEach((bar, index) => {
      const next = own[index + 1];
      if (!next || bar.busyTo <= next.busyFrom) return;
      bar.busyTo = next.busyFrom = next.start;
      bar.staysOnLink = true;
    });
  }
}

// Each row shows when its spacecraft is `visible`, its contacts, and the `gaps` between them.
// Set-up, outages and others' bookings take an antenna's time, so they are left out.
class SpacecraftLayout {
  constructor(byAntenna, visibility) {
    const bars = new Map(byAntenna.rows.flatMap((row) => row.bars).filter(({ piece }) => piece).map((bar) => [bar.piece, bar]));
    const bySpacecraft = Map.groupBy(bars.values(), ({ task }) => task.spacecraft);
    const names = [...new Set([...bySpacecraft.keys(), ...visibility.keys()])].sort(inNaturalOrder);
    this.rows = names.map((name, index) => {
      const row = { ...emptyRow(), name, label: name, visible: visibility.get(name) ?? [] };
      row.group = { rows: [row], shaded: index % 2 === 0, isNamed: false };
      row.bars = (bySpacecraft.get(name) ?? []).map((bar) => ({
        ...bar, row, busyFrom: bar.start, busyTo: bar.staysOnLink ? bar.busyTo : bar.end, shortestName: bar.task.service,
      }));
      const contacts = stackInLanes(row.bars);
      row.gaps = contacts.slice(1).map(({ start }, before) => ({ start: contacts[before].end, end: start, isGap: true }));
      return row;
    });
    Object.assign(this, { byName: new Map(this.rows.map((row) => [row.name, row])), splits: [], arrayPieces: [] });
  }

  placesOf({ antenna, start }, spacecraft) {
    const row = this.byName.get(spacecraft);
    const { lane, lanes } = row?.bars.find((bar) => bar.start === start && bar.antenna === antenna) ?? {};
    return row ? [{ row, lane, lanes }] : [];
  }

  // The row says whose a bar is, so its label says where it is, or at least on which service.
  nameOn({ antenna }) {
    return antenna;
  }
}

// Bars that overlap share the row's height: each gets a `lane` of so many `lanes`. Returns the periods of unbroken contact.
function stackInLanes(bars) {
  const stacks = [];
  for (const bar of bars.sort((a, b) => a.start - b.start)) {
    if (!stacks.at(-1)?.freeFrom.some((time) => time > bar.start)) stacks.push({ bars: [], freeFrom: [] });
    const { bars: stacked, freeFrom } = stacks.at(-1);
    bar.lane = 1 + freeFrom.findIndex((time) => time <= bar.start) || freeFrom.length + 1;
    freeFrom[bar.lane - 1] = bar.busyTo;
    stacked.push(bar);
  }
  for (const { bars: stacked, freeFrom } of stacks) stacked.forEach((bar) => (bar.lanes = freeFrom.length));
  return mergedPeriods(bars.map(({ start, busyTo }) => ({ start, end: busyTo })));
}
