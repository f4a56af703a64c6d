"""The net effect of some events on each task, such as booked, moved or displaced."""

from collections.abc import Iterable, Iterator, Mapping
from typing import Literal, TypeVar, get_args

from relaysched.events.decisions import FORCED_LOSSES, HOLDS_SERVICE, Decision
from relaysched.events.why import in_words
from relaysched.events.why.standing import AgreedPiecesBlocked, Queued
from relaysched.views.aligned import table
from relaysched.views.listing import PIECE_HEADERS, rows_by_piece
from relaysched.views.story import tentative_text

# In the order of the table, which ends with what needs attention, since a terminal shows the end.
Effect = Literal[
    "booked", "changed", "completed", "cancelled", "resumed", "moved",
    "elsewhere", "waiting", "failed", "shortened", "displaced",
]  # fmt: skip
Result = TypeVar("Result", bound=str)
_ARRIVALS = ("inserted", "split", "no_window", "no_capacity", "over_quota", "deadline_passed")
_LOSSES = FORCED_LOSSES - {"not_delivered"} | {"outranked"}


class Consequences:
    def __init__(self, decisions: Iterable[Decision]) -> None:
        self._decisions: dict[str, list[Decision]] = {}
        for decision in decisions:
            self._decisions.setdefault(decision.task_id, []).append(decision)

    def by_effect(self) -> dict[Effect, list[str]]:
        tasks: dict[Effect, list[str]] = {effect: [] for effect in get_args(Effect)}
        for task_id, decisions in self._decisions.items():
            tasks[effect_of(decisions)].append(task_id)
        return tasks

    def totals(self) -> str:
        counts = (f"{len(tasks)} {effect}" for effect, tasks in self.by_effect().items() if tasks)
        return ", ".join(counts) or "no booking changed"

    def lines(self) -> Iterator[str]:
        return result_lines(
            self.by_effect(), {task_id: decisions[-1] for task_id, decisions in self._decisions.items()}
        )


def result_lines(by_result: Mapping[Result, Iterable[str]], last_decisions: Mapping[str, Decision]) -> Iterator[str]:
    """A table of the tasks, each with its result and its pieces."""
    rows: list[list[str]] = []
    for result, task_ids in by_result.items():
        for last in filter(None, map(last_decisions.get, task_ids)):
            reason = f" ({last.reason})" * (last.status in ("waiting", "failed"))
            # "Queued" would be stale: a task that was then tried in vain gets no new decision.
            detail = in_words(why for why in last.why if why != Queued()) if last.why else last.detail
            note = "; ".join(filter(None, [detail, tentative_text(last)]))
            rows += rows_by_piece([last.task_id, result + reason], last.pieces, note)
    return table(("TASK", "RESULT", *PIECE_HEADERS, "NOTE"), rows)


def effect_of(decisions: list[Decision]) -> Effect:
    """The first decision shows whether the task held a booking before; the last, what it holds now."""
    first, last = decisions[0], decisions[-1]
    is_new = first.reason in _ARRIVALS and not first.displaced_by
    if last.status == "cancelled":
        return "cancelled"
    if last.status not in HOLDS_SERVICE:
        lost = any(decision.reason in _LOSSES or decision.displaced_by for decision in decisions)
        return "displaced" if lost and not is_new else "waiting" if last.status == "waiting" else "failed"
    if last.status == "completed":
        return "completed"
    if is_new or first.reason in ("updated", "extended"):
        return "elsewhere" if AgreedPiecesBlocked() in last.why else "booked" if is_new else "changed"
    reasons = {decision.reason for decision in decisions}
    return "shortened" if "shortened" in reasons else "resumed" if "resumed" in reasons else "moved"
