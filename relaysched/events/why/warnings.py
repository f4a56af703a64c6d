"""What looks mistaken about an event that was taken."""

from relaysched.events.why.base import Why
from relaysched.events.why.kinds import Name, Number, PrivateList, Suggestion, TaskId, Term, When


class ClosedBeforeArrival(Why):
    latest: When
    wording = "its service window closed at {latest}, before it arrived"


class UpdateResets(Why):
    fields: PrivateList
    wording = (
        "the update puts {fields} back to the default, which task_change would not",
        "the update puts the fields that it leaves out back to the default, which task_change would not",
    )


class StayCancelled(Why):
    count: Number
    wording = "{count} coming occurrences were cancelled earlier, and stay so"


class StaysFinal(Why):
    task: TaskId
    status: Term
    wording = "task {task} is already {status}, and stays so"


class UnknownAntenna(Why):
    antenna: Name
    meant: Suggestion = None
    wording = ("no antenna {antenna} is known", "one of its antennas is not known")


class UnknownService(Why):
    service: Name
    meant: Suggestion = None
    wording = ("the settings name no service {service}", "the settings do not name its service")


class WindowsOver(Why):
    now: When
    wording = "all its windows are over by {now}, so nothing changed"


class NeverReleased(Why):
    wording = "none of its windows had been released, so nothing changed"


class OutageInThePast(Why):
    wording = "the outage lies in the past, so nothing changed; send a service_report for each piece that it spoilt"


class OutageCountsFromNow(Why):
    now: When
    wording = "the outage counts from {now}; send a service_report for each piece that it spoilt before"


class NoOutageToLift(Why):
    antenna: Name
    meant: Suggestion = None
    wording = "{antenna} has no outage to come in that span, so nothing changed"


class LastPeriodEmpty(Why):
    start: When
    latest: When
    needed: When
    wording = (
        "the time from {start} to {latest} gets no occurrence, since it is no whole period; "
        "set latest to {needed}, or give window_s"
    )


class AntennaFailing(Why):
    antenna: Name
    passes: Number
    wording = "{passes} passes in a row have failed on {antenna}; send an outage if it is broken"
