"""Brings the bookings into line with what an event has said, before anyone else is placed.

A change set is judged by where it ends, and any other event is a set of one. So this sees only the net facts.
"""

from collections.abc import Iterable

from relaysched.events.why import Refused, Why, faults, refusals
from relaysched.scheduler.placing.agreed import exact_slots, may_be_placed_freely
from relaysched.scheduler.placing.algorithms import rank
from relaysched.scheduler.reasons.diagnosis import about_agreed_pieces, diagnose
from relaysched.scheduler.repair.openings import Opening, on_antenna
from relaysched.scheduler.repair.serving import recover, serve, take_exactly
from relaysched.scheduler.repair.settlement import Settlement
from relaysched.scheduler.repair.updates import carry_over, fit_what_has_begun
from relaysched.scheduler.room import displacement
from relaysched.scheduler.room.permit import Permit, permit_for
from relaysched.scheduler.state.board import Board
from relaysched.scheduler.state.facts import Facts
from relaysched.scheduler.state.scratch import Disruption
from relaysched.scheduler.state.slots import Gap
from relaysched.scheduler.state.spans import FOREVER, clipped, without
from relaysched.scheduler.state.tasks import Task


class TaskRefused(Refused):
    """The event cannot be taken, because of what would become of one task."""

    def __init__(self, task: Task, field: str, *why: Why) -> None:
        super().__init__(field, *why)
        self.task = task


class Effects:
    """In a change set, the pieces that are asked for must be had. With `must_fit`, no task that it names may wait."""

    def __init__(self, board: Board, facts: Facts, settlement: Settlement, *, is_set: bool, must_fit: bool) -> None:
        self._board, self._facts, self._settlement = board, facts, settlement
        self._is_set, self._must_fit = is_set, must_fit

    def carry_out(self) -> list[Opening]:
        """Returns the time that the event itself brings. Raises `Rejected`."""
        board, facts = self._board, self._facts
        for task_id in facts.reported:
            displacement.shed_excess(board, board.tasks[task_id])
        for task_id in facts.cancelled:
            displacement.cancel(board, board.tasks[task_id])
        arrived = self._live(facts.arrived)
        changed = self._live(facts.old_requests) if facts.old_requests else []
        for task in changed:
            try:
                fit_what_has_begun(board, task, facts.old_requests[task.id])
            except Refused as refusal:
                raise TaskRefused(task, refusal.field, *refusal.why) from None
        named = self._named_pieces(arrived, changed) if changed or self._is_set else {}
        for task, pieces in named.items():
            self._give_up_other_pieces(task, pieces)
        openings = self._change_the_world() if facts.old_windows or facts.old_outages else []
        if named:
            self._book_exactly(named)
        if changed:
            self._update([task for task in changed if task not in arrived and task.id not in board.step.fixed])
        self._place(arrived)
        return openings

    def require_all_fit(self) -> None:
        """At the end of the step, when nothing can displace them any more."""
        board, facts = self._board, self._facts
        for task in self._live([*facts.arrived, *facts.old_requests, *facts.bookings]):
            if board.step.lacks_fixed_slots(task, task.slots):
                raise TaskRefused(task, "pieces", refusals.PiecesNotAvailable(task.id), faults.NoRoomForOthers())
            if self._must_fit and not task.satisfied and facts.bookings.get(task.id) != ():
                raise TaskRefused(task, "", refusals.WouldWait(task.id), *diagnose(board, task).why)

    def _live(self, task_ids: Iterable[str]) -> list[Task]:
        return list(filter(self._board.is_live, map(self._board.tasks.__getitem__, dict.fromkeys(task_ids))))

    def _named_pieces(self, arrived: list[Task], changed: list[Task]) -> dict[Task, tuple[Gap, ...]]:
        facts = self._facts
        asking = [task for task in changed if task.request.agreed != facts.old_requests[task.id].agreed]
        agreed = (
            {task: task.request.agreed for task in (*arrived, *asking) if task.request.agreed} if self._is_set else {}
        )
        return agreed | {task: facts.bookings[task.id] for task in self._live(facts.bookings)}

    def _give_up_other_pieces(self, task: Task, pieces: tuple[Gap, ...]) -> None:
        board, wanted = self._board, {(piece.start, piece.end, piece.antenna) for piece in pieces}
        for slot in task.slots:
            if slot.start >= board.now and not (board.begun(slot) and (slot.start, slot.end, slot.antenna) in wanted):
                displacement.shorten(board, task, slot, slot.start)
        is_booking_only = task.id not in self._facts.old_requests
        board.disrupt(
            task, Disruption("updated", is_booking_only=is_booking_only) if pieces else Disruption("outranked")
        )
        # An emergency that is given no pieces is served again at once, perhaps just as before.
        board.step.put(board.step.owed_an_answer, task.id, task)

    def _change_the_world(self) -> list[Opening]:
        """Bookings lose what outages and revocations take, and keep the rest."""
        board, openings = self._board, []
        for (antenna, spacecraft), old in self._facts.old_windows.items():
            new = board.windows[spacecraft][antenna]
            if revoked := without(old, new):
                displacement.displace_for_revocation(board, antenna, spacecraft, revoked)
            if released := without(new, old):
                openings.append(Opening(released, antenna, spacecraft))
        for antenna, old in self._facts.old_outages.items():
            new = board.outages.get(antenna, [])
            for span in without(new, old):
                displacement.displace_for_outage(board, antenna, *span)
            if restored := clipped(without(old, new), board.now, FOREVER):
                openings += on_antenna(board, antenna, restored)
        for task_id, disruption in board.step.disruptions.items():
            if disruption.lost and task_id not in self._facts.bookings:
                displacement.keep_the_rest(board, board.tasks[task_id], disruption.lost)
        return openings

    def _book_exactly(self, named: dict[Task, tuple[Gap, ...]]) -> None:
        """Those that are free go first, so that nobody is pushed into the time of another."""
        board = self._board
        pending = [task for task, pieces in named.items() if pieces]
        for may_push in (False, True):
            for task in pending:
                permit = permit_for(board, task, "repair")._replace(
                    takes_tentative=False, preempts=task.emergency and task.is_pinned
                )
                board.step.fixed[task.id] = ()
                if take_exactly(board, task, named[task], permit if may_push else Permit()):
                    board.step.fixed[task.id] = task.slots
                else:
                    del board.step.fixed[task.id]
            pending = [task for task in pending if task.id not in board.step.fixed]
        for task in pending[:1]:
            fault = exact_slots(board, task, named[task])[1] or faults.NoRoomForOthers()
            raise TaskRefused(task, "pieces", refusals.PiecesNotAvailable(task.id), fault)

    def _update(self, tasks: list[Task]) -> None:
        """All are carried over before any looks for other time, so that none takes the place of another."""
        board, old_requests = self._board, self._facts.old_requests
        tasks = [task for task in tasks if not self._takes_new_agreed_pieces(task)]
        for task, lost in [(task, carry_over(board, task)) for task in tasks]:
            old = old_requests[task.id]
            was_booked = board.booked_before(task) >= old.min_duration
            is_left_alone = task.is_pinned and task.satisfied and task.request.duration <= old.duration and not lost
            if is_left_alone or not (was_booked or self._must_fit or self._settlement.has_time_for(task)):
                displacement.drop_unless_kept(board, task)
                continue
            permit = permit_for(board, task, "repair" if was_booked else "arrival")
            permit = permit._replace(takes_tentative=False) if was_booked else permit
            recover(board, task, lost, self._settlement.within_budget(permit))
            if was_booked and not task.satisfied and board.step.disruptions[task.id].reason == "updated":
                lead = (
                    refusals.OccurrenceWouldWait(task.id)
                    if task.id in self._facts.reordered
                    else refusals.BookingStands()
                )
                raise TaskRefused(
                    task, "series" if task.id in self._facts.reordered else "task", lead, *diagnose(board, task).why
                )

    def _takes_new_agreed_pieces(self, task: Task) -> bool:
        board, old = self._board, self._facts.old_requests[task.id]
        if not task.request.agreed or task.request.agreed == old.agreed:
            return False
        permit = permit_for(board, task, "arrival")._replace(takes_tentative=False, preempts=False)
        if take_exactly(board, task, task.request.agreed, permit):
            return True
        if board.booked_before(task) >= old.min_duration and not may_be_placed_freely(board, task):
            raise TaskRefused(task, "task.pieces", refusals.BookingStands(), *about_agreed_pieces(board, task))
        return False

    def _place(self, arrived: list[Task]) -> None:
        """Emergencies go before this step's victims, and the victims before routine arrivals."""
        board, settlement = self._board, self._settlement
        for task in sorted(arrived, key=lambda task: rank(board, task)) if len(arrived) > 1 else arrived:
            if board.step.disruptions and not task.emergency:
                settlement.victims.recover_all()
            if self._must_fit or len(arrived) == 1 or settlement.has_time_for(task):
                serve(board, task, settlement.within_budget(permit_for(board, task, "arrival")))
