"""The network, as the settings and the log describe it. A change counts from its own `at` on."""

from collections import defaultdict

from relaysched.config.scheduling import Antenna, Scheduling
from relaysched.events.models import AntennaEvent, Part, SeriesEvent, TaskEvent, WindowEvent
from relaysched.verify.intervals import Intervals, paint
from relaysched.verify.outages import Outages
from relaysched.verify.terms import Terms

_PLAIN = Antenna()


class Network:
    def __init__(self, settings: Scheduling) -> None:
        self.settings = settings
        self.outages: defaultdict[str, Outages] = defaultdict(Outages)
        # An antenna needs no settings: it is enough that a window names it.
        self.antennas_seen: set[str] = set()
        # The start of an exported period. When outages before it were announced is not known.
        self.known_since = 0
        self._visible: defaultdict[tuple[str, str], Intervals] = defaultdict(list)

    def learn(self, event: Part, at: int) -> None:
        if isinstance(event, AntennaEvent):
            for antenna in self.antennas_meant_by(event.antenna):
                self.outages[antenna].learn(event, at)
        elif isinstance(event, WindowEvent):
            for window in event.windows:
                visible = self._visible[window.antenna, window.spacecraft]
                paint(visible, max(at, window.start), window.end, covered=event.type == "window_release")
            if event.type == "window_release":
                self.antennas_seen.update(window.antenna for window in event.windows)
        elif isinstance(event, TaskEvent | SeriesEvent):
            request = event.task if isinstance(event, TaskEvent) else event.series
            self.antennas_seen.update(window.antenna for window in request.windows or ())

    def antenna(self, name: str) -> Antenna:
        return self.settings.antennas.get(name, _PLAIN)

    def antennas_meant_by(self, name: str) -> list[str]:
        """All the antennas of a relay, unless an antenna has that very name."""
        if name in self.settings.antennas or name in self.antennas_seen:
            return [name]
        return [antenna for antenna, known in self.settings.antennas.items() if known.relay == name] or [name]

    def with_members(self, name: str) -> tuple[str, ...]:
        """The antenna itself and, if it is an array, its members."""
        return name, *self.antenna(name).members

    def windows(self, terms: Terms, antenna: str) -> Intervals:
        request = terms.request
        if request.antennas is not None and antenna not in request.antennas:
            return []
        if terms.own_windows is None:
            return self._visible[antenna, request.spacecraft]
        return terms.own_windows.get(antenna, [])

    def holds_spacecraft(self, terms: Terms) -> bool:
        """Whether such a task keeps its spacecraft from other tasks."""
        service = self.settings.services.get(terms.request.service or "")
        return self.settings.rules.spacecraft_exclusive and (service is None or service.exclusive)
