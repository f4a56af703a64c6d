"""The engine as one caller may see it. Routes look things up through it, and pass their answers through `shown`."""

from collections.abc import Iterable
from typing import TypeVar

from relaysched.config.http import Http
from relaysched.config.scheduling import Scheduling, Service
from relaysched.events.plan import Plan
from relaysched.scheduler.engine import Engine
from relaysched.scheduler.state.tasks import Task
from relaysched.views.selection import Selection, known_names

Shown = TypeVar("Shown")


def services_of(settings: Scheduling) -> dict[str, Service]:
    """Also those that only an antenna names."""
    offered = {name: Service() for antenna in settings.antennas.values() for name in antenna.services or ()}
    return dict(sorted((offered | settings.services).items()))


class CallerView:
    """An operator's or a viewer's, which hides nothing. Use it only while holding the engine."""

    def __init__(self, engine: Engine, http: Http) -> None:
        self.engine, self.board, self._http = engine, engine.board, http

    def shown(self, answer: Shown) -> Shown:
        return answer

    def task(self, task_id: str) -> Task | None:
        return self.board.tasks.get(task_id)

    def task_ids(self) -> Iterable[str]:
        return self.board.tasks

    def sees(self, spacecraft: str) -> bool:
        return True

    def names(self) -> Selection:
        """The values by which the plan can be filtered."""
        known = known_names(self.board)
        customers = {name: user for name, user in self._http.users.items() if user.role == "customer"}
        spacecraft = {*known.spacecraft}.union(*(user.spacecraft for user in customers.values()))
        return known._replace(spacecraft=sorted(spacecraft), customer=sorted({*known.customer, *customers}))

    def with_busy_time(self, plan: Plan, start: int, end: int) -> Plan:
        """Adds the bookings that `shown` left out."""
        return plan
