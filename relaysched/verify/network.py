"""The network, as the settings and the log describe it. A change counts from its own `at` on."""

from bisect import bisect_right
from collections import defaultdict

from relaysched.config.scheduling import Antenna, Scheduling
from relaysched.events.models import AntennaEvent, WindowEvent
from relaysched.verify.intervals import Intervals, meets, paint
from relaysched.verify.terms import Terms

_PLAIN = Antenna()


class Network:
    def __init__(self, settings: Scheduling) -> None:
        self.settings = settings
        self._visible: defaultdict[tuple[str, str], Intervals] = defaultdict(list)
        self._outages: defaultdict[str, Intervals] = defaultdict(list)
        self._outage_news: defaultdict[str, list[int]] = defaultdict(list)

    def learn(self, event: WindowEvent | AntennaEvent, at: int) -> None:
        if isinstance(event, AntennaEvent):
            down = event.type == "antenna_outage"
            self._outage_news[event.antenna] += [at] * down
            paint(self._outages[event.antenna], max(at, event.start), event.end, covered=down)
            return
        for window in event.windows:
            visible = self._visible[window.antenna, window.spacecraft]
            paint(visible, max(at, window.start), window.end, covered=event.type == "window_release")

    def antenna(self, name: str) -> Antenna:
        return self.settings.antennas.get(name, _PLAIN)

    def held_with(self, name: str) -> tuple[str, ...]:
        """The antenna itself and, if it is an array, its members."""
        return name, *self.antenna(name).members

    def windows(self, terms: Terms, antenna: str) -> Intervals:
        request = terms.request
        if request.antennas is not None and antenna not in request.antennas:
            return []
        if terms.own_windows is None:
            return self._visible[antenna, request.spacecraft]
        return terms.own_windows.get(antenna, [])

    def is_down(self, antenna: str, start: int, end: int) -> bool:
        return meets(self._outages[antenna], start, end)

    def was_surprised(self, antenna: str, busy_from: int, busy_to: int) -> bool:
        """Whether an outage of the antenna was announced while it was at work."""
        news = self._outage_news[antenna]
        return bisect_right(news, busy_from) < bisect_right(news, busy_to)
