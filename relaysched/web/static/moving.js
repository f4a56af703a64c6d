// Moving a booking to another time or antenna: by its form, or by a drag that ends in that form.
"use strict";

// A drag goes in the smallest of these steps that is a few pixels wide.
const DRAG_STEPS = [1, 10, 60, 300, 900, HOUR];
const SNAP_PX = 6;
// A pointer cannot aim at a thinner lane, so the beam is then left to the scheduler.
const LOWEST_LANE_AIMED_AT = 8;

const hasNotBegun = ({ start }) => start > now();
const mayMove = (task, piece) => may("change_set") && (isOperator() || !isFixed(task)) && isOpen(task) && hasNotBegun(piece);
const placeOnly = ({ antenna, start, end, beam }) => withoutNulls({ antenna, start, end, beam: beam ?? null });

function moveProposal(task, piece, target, kind) {
  return { changes: [{ kind, spacecraft: task.spacecraft, label: task.id, before: [piece], after: [target] }] };
}

// With a `target`, as after a drag, the form is filled in with it and quoted at once.
function moveAction(task, piece, target = null) {
  const length = piece.end - piece.start;
  const moved = ({ antenna, beam, start }) => ({ antenna, beam: beam ?? undefined, start, end: start + length });
  const event = (values) => {
    const replaces = state.tasks.get(task.id)?.pieces.filter(hasNotBegun) ?? [];
    if (!replaces.some((one) => isSamePiece(one, piece))) refuse("This piece has begun or moved since the form was opened. Close the form and look again.");
    if (values.start === piece.start && values.antenna === piece.antenna && (values.beam ?? piece.beam) === piece.beam) refuse("Nothing is changed yet.");
    const pieces = replaces.map((one) => (isSamePiece(one, piece) ? moved(values) : one)).sort((a, b) => a.start - b.start);
    // With `replaces`, the move is refused if someone else has moved the task meanwhile.
    return { type: "change_set", must_fit: true, events: [{ type: "task_booking", task_id: task.id, pieces: pieces.map(placeOnly), replaces: replaces.map(placeOnly) }] };
  };
  return {
    title: `Move ${task.id}`, verb: "Move", isMove: true, isQuotedAtOnce: Boolean(target), event,
    note: `Now on ${pieceText(piece)}.`, fields: moveFields(task, length), values: target ?? { antenna: piece.antenna, start: piece.start },
    outcome: (values) => `${task.id} is moved to ${pieceText(moved(values))}`,
    proposalIfRefused: (values) => moveProposal(task, piece, moved(values), "refused"),
  };
}

// Null where the bar cannot be moved, so that the timeline pans. A finger first selects a bar, or it could hardly pan at all.
function dragOf({ task, piece }, event) {
  const isInUse = state.form?.isTouched && !state.form.action.isMove;
  const isUnselectedTouch = event.pointerType === "touch" && task.id !== state.chosen;
  return piece && mayMove(task, piece) && !isInUse && !isUnselectedTouch ? new BookingDrag(task, piece, event) : null;
}

class BookingDrag {
  constructor(task, piece, { offsetX }) {
    Object.assign(this, { task, piece, length: piece.end - piece.start, grabbedAt: timeline.timeAt(offsetX), target: null });
  }

  move({ offsetX, offsetY }) {
    const { task, piece } = this;
    if (!this.target) {
      closeForm();
      choose(task.id, { reveals: false }); // This shows its windows.
    }
    const place = this.placeAt(offsetY) ?? this.target ?? piece;
    const start = this.snapped(timeline.timeAt(offsetX) - this.grabbedAt, place);
    this.target = { antenna: place.antenna, beam: place.beam, start, end: start + this.length };
    const doubt = this.doubt();
    timeline.propose(moveProposal(task, piece, this.target, doubt ? "refused" : "proposed"), { isDragged: true });
    return [el("strong", "", `Move ${task.id}`), pieceLine(this.target), el("div", doubt ? "bad" : "dim", doubt ?? "Let go for a quote. Esc cancels.")];
  }

  drop() {
    if (isSamePiece(this.target, this.piece)) this.cancel();
    else openForm(moveAction(this.task, this.piece, this.target));
  }

  cancel() {
    timeline.propose();
  }

  // An array has no row, so a member's row stands for it where the task needs the array.
  placeAt(y) {
    const row = timeline.rowAt(y);
    if (!row || timeline.rowsBy !== "antenna") return null;
    const arrays = state.antennas.filter(({ members }) => members.includes(row.name)).map(({ name }) => name);
    const candidates = [row.name, ...arrays];
    const antenna = candidates.find((name) => name === this.piece.antenna) ?? candidates.find((name) => mayUse(this.task, name)) ?? row.name;
    const aimsAtBeam = antenna === row.name && row.lanes > 1 && row.height / row.lanes >= LOWEST_LANE_AIMED_AT;
    return { antenna, beam: aimsAtBeam ? laneAt(row, y) : undefined };
  }

  // The old start, a window's edge or a neighbour attracts the piece, since a pixel may be a minute.
  snapped(shift, { antenna, beam }) {
    const { task, piece, length } = this;
    const wanted = piece.start + shift;
    const isNear = (start) => Math.abs(start - wanted) * timeline.scale <= SNAP_PX;
    if (isNear(piece.start)) return piece.start;
    const edges = [
      ...[...this.windowsOn(antenna), { start: task.earliest, end: task.latest }].flatMap(({ start, end }) => [start, end - length]),
      ...this.neighboursOn({ antenna, beam }).flatMap(({ busyFrom, busyTo }) => [busyTo + task.setup_s, busyFrom - task.teardown_s - length]),
    ];
    const step = DRAG_STEPS.find((size) => size * timeline.scale >= 2) ?? DRAG_STEPS.at(-1);
    return edges.filter(isNear).sort((a, b) => Math.abs(a - wanted) - Math.abs(b - wanted))[0] ?? Math.round(wanted / step) * step;
  }

  neighboursOn({ antenna, beam }) {
    const bars = (timeline.held.get(antenna) ?? []).flatMap((row) => row.bars);
    return bars.filter((bar) => bar.task.id !== this.task.id && (bar.beam ?? beam) === beam);
  }

  windowsOn(antenna) {
    return timeline.selected?.id === this.task.id ? timeline.windows.get(antenna) ?? [] : [];
  }

  // What is plainly wrong with the place. Only the quote knows the rest.
  doubt() {
    const { task, target } = this;
    const holds = ({ start, end }) => start <= target.start && target.end <= end;
    if (!mayUse(task, target.antenna)) return "It cannot use this antenna.";
    if (!hasNotBegun(target)) return "That time has passed.";
    if (!holds({ start: task.earliest, end: task.latest })) return "Outside the time that it asked for.";
    if (timeline.selected?.id === task.id && !this.windowsOn(target.antenna).some(holds)) return "Outside its windows.";
    const taken = this.neighboursOn(target).find(({ start, end }) => start < target.end && target.start < end);
    return taken ? `${idAndSpacecraft(taken.task.id) || "Someone else"} is booked there.` : null;
  }
}
