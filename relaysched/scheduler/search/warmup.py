"""Fills Numba's cache ahead of the first real search."""

from relaysched.config.scheduling import Scheduling
from relaysched.events.models import Opportunity, Request, TaskEvent
from relaysched.scheduler.batch import load_batch
from relaysched.scheduler.search.solve import improve


def compile_search() -> None:
    window = Opportunity(antenna="any", start=0, end=3600)
    request = Request(id="any", spacecraft="any", earliest=0, latest=3600, duration_s=60, windows=(window,))
    board, _ = load_batch(Scheduling(), [TaskEvent(type="task_arrival", task=request)])
    improve(board, lambda moves, gain: moves)
