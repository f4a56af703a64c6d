"""What a plan is worth. Scores are tuples compared in order, and higher is better."""

from collections import Counter
from collections.abc import Iterable, Mapping

from relaysched.config.scheduling import Objective
from relaysched.scheduler.state.board import Board
from relaysched.scheduler.state.tasks import Task

Gain = tuple[float, ...]


def service_by_spacecraft(tasks: Iterable[Task]) -> tuple[Counter[str], Counter[str]]:
    """Seconds asked for, and seconds held by the tasks that have their minimum."""
    asked: Counter[str] = Counter()
    held: Counter[str] = Counter()
    for task in tasks:
        if task.status != "cancelled":
            asked[task.spacecraft] += task.request.duration
            held[task.spacecraft] += _counted(task, task.booked)
    return asked, held


def gain_of(board: Board, seconds_after: Mapping[str, int]) -> Gain:
    """How much better the plan would be if these tasks held these seconds."""
    objective: Objective = board.settings.policy.objective
    tasks = priority = 0.0
    seconds: Counter[str] = Counter()
    for task_id, after in seconds_after.items():
        task = board.tasks[task_id]
        old, new = _counted(task, task.booked), _counted(task, after)
        tasks += bool(new) - bool(old)
        priority += task.request.priority * (bool(new) - bool(old))
        seconds[task.spacecraft] += new - old
    priority = round(priority, 9)
    if objective == "completion":
        return tasks, priority, seconds.total()
    if objective == "priority":
        return priority, tasks, seconds.total()
    if objective == "time":
        return (seconds.total(),)
    asked, held = service_by_spacecraft(task for task in board.tasks.values() if task.spacecraft in seconds)
    fairness = sum(
        (1 - held[craft] / asked[craft]) ** 2 - (1 - (held[craft] + more) / asked[craft]) ** 2
        for craft, more in seconds.items()
    )
    return round(fairness, 12), seconds.total()


def gain_for_victims(board: Board, seconds_after: Mapping[str, int]) -> Gain:
    """The priority of the victims that would get their minimum back, then of the shares that they would get back."""
    restored = shares = 0.0
    for task_id, after in seconds_after.items():
        task = board.tasks[task_id]
        request = task.request
        if task.owed >= request.min_duration:
            restored += request.priority * ((after >= request.min_duration) - task.satisfied)
        shares += request.priority * (min(after, task.owed) - min(task.booked, task.owed)) / request.duration
    return round(restored, 9), round(shares, 9)


def is_gain(gain: Gain) -> bool:
    return gain > (0,) * len(gain)


def _counted(task: Task, seconds: int) -> int:
    return seconds if seconds >= task.request.min_duration else 0
