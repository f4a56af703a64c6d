"""Why the engine rejects an event that is well formed."""

from relaysched.events.why.base import Why
from relaysched.events.why.kinds import (
    Number,
    PrivateList,
    PrivateNumber,
    Rate,
    SeriesId,
    SeriesSuggestion,
    TaskId,
    Term,
    When,
)


class UnknownTask(Why):
    task: TaskId
    wording = "no task {task} is known"


class UnknownSeries(Why):
    series: SeriesId
    meant: SeriesSuggestion = None
    wording = "no series {series} is known"


class AlreadyFinal(Why):
    task: TaskId
    status: Term
    wording = "task {task} is already {status}"


class IdTaken(Why):
    task: TaskId
    wording = "task {task} exists already; change it with task_update"


class IdTakenByOtherTask(Why):
    task: TaskId
    wording = "task {task} exists already, and is no occurrence of this series"


class IdKeptForSeries(Why):
    series: SeriesId
    wording = "the id is kept for an occurrence of the series {series}"


class NotYours(Why):
    wording = "it belongs to another customer"


class PinnedByOperator(Why):
    wording = "an operator has pinned it"


class DisplacesOthers(Why):
    tasks: PrivateList
    wording = (
        "it would also take service from {tasks}",
        "it would also take service from tasks that the list does not name",
    )


class HarmUnforeseeable(Why):
    wording = "it leaves emergencies to be placed in further steps, whose harm cannot be foreseen"


class TooManyTasks(Why):
    open: PrivateNumber
    limit: Number
    wording = (
        "{open} tasks are open; limits.open_tasks allows {limit}",
        "the network has too many open tasks; limits.open_tasks allows {limit}",
    )


class BeyondHorizon(Why):
    time: When
    horizon_s: Number
    now: When
    wording = "{time} is more than limits.horizon_s ({horizon_s} s) after {now}"


class PeriodTooShort(Why):
    period_s: Number
    needed_s: Number
    wording = "a period of {period_s} s cannot hold {needed_s} s of service"


class MinGapTooLong(Why):
    needed_s: Number
    gap_s: Number
    every_s: Number
    wording = "{needed_s} s of service and a gap of {gap_s} s do not fit into every {every_s} s"


class MaxGapTooShort(Why):
    duration_s: Number
    gap_s: Number
    every_s: Number
    wording = "{duration_s} s of service and a gap of {gap_s} s do not span every {every_s} s"


class SeriesOver(Why):
    wording = "its last period is over"


class TooManyOccurrences(Why):
    count: Number
    limit: Number
    wording = "{count} occurrences would be open at once; limits.series_occurrences allows {limit}"


class LinkInUse(Why):
    wording = "spacecraft, setup_s and teardown_s cannot change once service has begun"


class LinkStillUp(Why):
    wording = "with rules.switch_s, the service cannot change until the piece under way has been torn down"


class ServedPiecesBreakLimits(Why):
    wording = "the pieces already served do not fit the new splittable, min_piece_s or max_pieces"


class ServedDoesNotFit(Why):
    wording = "the service already given does not fit the new times, duration or antennas"


class BookingStands(Why):
    wording = "the booking stands, as the new version does not fit:"


class VolumeNeedsRate(Why):
    wording = "missing; volume_bytes needs a rate, from the task or from its service"


class VolumeTooLarge(Why):
    duration_s: Number
    rate_bps: Rate
    wording = "it would take {duration_s} s at {rate_bps} bit/s"


class MinimumAboveVolume(Why):
    duration_s: Number
    wording = "more than the {duration_s} s that the volume takes"


class TooManyRepeats(Why):
    count: Number
    limit: Number
    wording = "it would repeat {count} times within limits.horizon_s; limits.windows_per_event allows {limit}"


class WindowTooShort(Why):
    window_s: Number
    needed_s: Number
    wording = "a window of {window_s} s cannot hold {needed_s} s of service"


class OnlyInUndo(Why):
    wording = "only an undo can do this"


class NotCancelled(Why):
    task: TaskId
    wording = "task {task} is not cancelled"


class BookingChanged(Why):
    task: TaskId
    wording = "the booking of task {task} has changed in the meantime"


class PiecesNotAvailable(Why):
    task: TaskId
    wording = "task {task} cannot have those pieces:"


class WouldWait(Why):
    task: TaskId
    wording = "task {task} would wait:"


class OccurrenceWouldWait(Why):
    task: TaskId
    wording = "the order stands, as {task} would lose its booking:"
