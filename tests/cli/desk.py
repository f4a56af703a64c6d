"""An operator's desk: the commands run in this process, against a leader on a real Redis."""

import json
import sys
import threading

import pytest

from relaysched.cli.app import main
from relaysched.store.clock import Clock
from relaysched.store.replica import Replica
from tests.builders import T0, settings, spans_of
from tests.live import lead

DAY = 86_400


class Desk:
    def __init__(self, store, url, folder, capsys, monkeypatch):
        self.store, self._url, self._folder, self._capsys, self._patch = store, url, folder, capsys, monkeypatch
        self._thread = None
        self.settings = settings(retention={"memory_s": 3600})
        self.lead_at(-1000)

    def lead_at(self, time):
        self.stop()
        self._stopping = threading.Event()
        self.term = lead(self.store, self.settings, Clock.starting(T0 + time, 0.001))
        self._thread = threading.Thread(target=self._serve)
        self._thread.start()

    def _serve(self):
        while not self._stopping.is_set():
            self.term.turn()

    def stop(self):
        if self._thread:
            self._stopping.set()
            self._thread.join()
            self.store.redis.delete(self.store.keys.lease)
            self._thread = None

    def run(self, *words, code=0):
        self._patch.setattr(sys, "argv", ["relaysched", *map(str, words), "--redis", self._url])
        self._capsys.readouterr()
        with pytest.raises(SystemExit) as ended:
            main()
        printed = self._capsys.readouterr()
        assert ended.value.code == code, printed
        return printed

    def send(self, *rows, options=("--wait",), code=0):
        path = self._folder / "input"
        path.write_text("\n".join(row if isinstance(row, str) else json.dumps(row) for row in rows))
        return self.run("send", path, *options, code=code)

    def sync(self, *rows, code=0):
        """The number of events that reached the daemon, and what was said."""
        before = self.engine.events_taken
        said = self.send(*rows, options=("--sync", "--wait"), code=code).err
        return self.engine.events_taken - before, said

    @property
    def engine(self):
        return Replica.load(self.store).engine

    def task(self, name):
        return self.engine.board.tasks[name]

    def pieces(self, name):
        return spans_of(self.task(name).pieces)

    def standing(self):
        """All that an undo should bring back."""
        board = self.engine.board
        tasks = {
            task.id: (task.status, task.request, task.slots) for task in board.tasks.values() if not task.withdrawn
        }
        windows = {
            (craft, antenna): spans for craft, some in board.windows.items() for antenna, spans in some.items() if spans
        }
        return tasks, windows, board.outages, {name: order.series for name, order in board.series.items()}

    def history(self, *options):
        return json.loads(self.run("history", "--json", *options).out)

    @property
    def last_event(self):
        return self.engine.memory.seen[-1][1]
