"""Which rule a change of bookings would break. `start` tells which piece."""

from relaysched.events.why.base import Why
from relaysched.events.why.kinds import Day, Hours, Name, Number, TaskId, When


class OutsideServiceWindow(Why):
    start: When
    wording = "the piece at {start} is outside the service window"


class NoTimeForSetup(Why):
    start: When
    wording = "the piece at {start} leaves no time for its set-up"


class NoSuchBeam(Why):
    start: When
    antenna: Name
    wording = (
        "the piece at {start} names a beam that {antenna} does not have",
        "the piece at {start} names an unknown beam",
    )


class ServiceNotOffered(Why):
    start: When
    wording = "the piece at {start} is on an antenna that does not offer its service"


class NotInWindow(Why):
    start: When
    antenna: Name
    wording = (
        "the piece at {start} is in no window that it may use on {antenna}",
        "the piece at {start} is in no window that it may use",
    )


class InOutage(Why):
    start: When
    antenna: Name
    wording = ("the piece at {start} meets an outage of {antenna}", "the piece at {start} meets an outage")


class Clash(Why):
    start: When
    task: TaskId
    wording = ("the piece at {start} clashes with {task}", "the piece at {start} clashes with another booking")


class OwnClash(Why):
    start: When
    wording = "the piece at {start} clashes with another of its own"


class WrongTotal(Why):
    total_s: Number
    needed_s: Number
    wording = "the pieces add up to {total_s} s, not to {needed_s} s"


class BreaksPieceLimits(Why):
    wording = "the pieces break splittable, min_piece_s or max_pieces"


class BreaksSeriesGaps(Why):
    wording = "the pieces break the gaps of its series"


class NoRoomForOthers(Why):
    wording = "the bookings in its way find no other time"


class OverQuota(Why):
    week: Day
    left_s: Hours
    wording = "its customer's quota has only {left_s} left in the week from {week}, set-up and teardown included"
