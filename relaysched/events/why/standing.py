"""Why a task stands as it does: what it has lost, and what keeps it waiting."""

from relaysched.events.why.base import Why
from relaysched.events.why.kinds import Name, Number, PrivateList, PrivateNumber, Suggestion, When


class Preempted(Why):
    by: PrivateList
    wording = ("displaced by an emergency ({by})", "displaced by an emergency")


class HitByOutage(Why):
    wording = "hit by an outage"


class WindowRevoked(Why):
    wording = "its window was revoked"


class NotDelivered(Why):
    wording = "a piece delivered less than was booked"


class Outranked(Why):
    by: PrivateList
    wording = ("gave way to a better plan before it was firm ({by})", "gave way to another plan")


class ReportedTooLate(Why):
    wording = "its service window had closed when the report came"


class CutShort(Why):
    short_s: Number
    wording = "cut {short_s} s short and not splittable"


class Queued(Why):
    wording = "its turn to be placed is still to come"


class NeverFits(Why):
    window_s: Number
    needed_s: Number
    wording = "it can never fit, whatever comes free: its service window has {window_s} s of the {needed_s} s needed"


class NoLongerFits(Why):
    left_s: Number
    wording = "it can no longer fit, whatever comes free: {left_s} s of its service window are left"


class NarrowedBySeries(Why):
    start: When
    end: When
    wording = "the gaps of its series narrow its service window to {start}..{end}"


class ClosedBySeries(Why):
    wording = "the gaps of its series leave nothing of its service window"


class TooLittleVisibility(Why):
    visible_s: Number
    needed_s: Number
    wording = "visibility holds only {visible_s} s of the {needed_s} s needed"


class NoFreeTime(Why):
    needed_s: Number
    wording = "no free time for its {needed_s} s"


class NoTimeForTheRest(Why):
    needed_s: Number
    wording = "no free time for the missing {needed_s} s"


class TooLittleFreeTime(Why):
    free_s: Number
    needed_s: Number
    wording = "only {free_s} s are free of the {needed_s} s needed"


class SplitGaveUp(Why):
    found_s: Number
    needed_s: Number
    wording = "the search for pieces gave up at {found_s} s of the {needed_s} s needed"


class GaveUp(Why):
    wording = "the search for a way to serve it gave up at its limits"


class FreedTooLate(Why):
    wording = "time came free too late"


class NoLegalPieces(Why):
    wording = "the free time does not divide into legal pieces"


class InTheWay(Why):
    tasks: PrivateList
    more: PrivateNumber
    wording = ("in the way: {tasks} and {more} more", "in the way: {tasks}", "other bookings are in the way")


class OwnSpacecraftBusy(Why):
    wording = "its spacecraft is busy with other tasks for some of that time"


class ProtectedInTheWay(Why):
    count: Number
    wording = "protected bookings among them, which no emergency may displace: {count}"
    for_customers = False


class OutageInTheWay(Why):
    antennas: PrivateList
    wording = ("outage of {antennas}", "an outage is in the way")


class ClosesBeforeSetup(Why):
    setup_s: Number
    wording = "the service window closes before a set-up of {setup_s} s can end"


class ServiceNotOnItsList(Why):
    service: Name
    wording = "no antenna of its list with a window offers the service {service}"


class ServiceNotInView(Why):
    service: Name
    wording = "no antenna on which it has a window offers the service {service}"


class ServiceNowhere(Why):
    service: Name
    offered: PrivateList
    meant: Suggestion = None
    wording = (
        "no antenna offers the service {service}; there are {offered}",
        "no antenna offers the service {service}",
        "no antenna offers its service",
    )


class NoOwnWindow(Why):
    wording = "none of the task's own windows lies in its service window on an allowed antenna"


class UnknownSpacecraft(Why):
    spacecraft: Name
    meant: Suggestion = None
    wording = "no window is known for {spacecraft}"


class NoWindowOnAntenna(Why):
    antenna: Name
    meant: Suggestion = None
    wording = ("no window is known on antenna {antenna}", "no window is known on one of its antennas")


class NoWindowYet(Why):
    wording = "no window released so far lies in the service window on an allowed antenna"


class AgreedPiecesBlocked(Why):
    wording = "its agreed pieces cannot be booked:"


class AgreedPiecesFree(Why):
    wording = "its agreed pieces are free"


class PinnedToAgreed(Why):
    wording = "it is pinned to them"


class LongGap(Why):
    gap_s: Number
    max_gap_s: Number
    wording = "its series has a gap of {gap_s} s here, since max_gap_s ({max_gap_s} s) could not be kept"


class KeepsPieces(Why):
    kept_s: Number
    wording = "it keeps {kept_s} s that are still to come"


class StartsAgain(Why):
    wording = "it starts again from the beginning, since it is not splittable"
