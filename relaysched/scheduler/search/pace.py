"""Decides when another live search is worth its time."""

from relaysched.scheduler.engine import Engine

# Another try with other random choices may still find something, but not for ever.
_TRIES_WITHOUT_NEWS = 4


class SearchPace:
    def __init__(self) -> None:
        self._news = (-1, -1)
        self.attempt = 0

    def is_due(self, engine: Engine) -> bool:
        news = engine.seq, engine.events_taken
        self.attempt = self.attempt + 1 if news == self._news else 0
        self._news = news
        return self.attempt < _TRIES_WITHOUT_NEWS and any(map(engine.board.reach, engine.board.wanting))
