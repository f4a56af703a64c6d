"""Takes antennas out of service and gives them back."""

from relaysched.events.models import AntennaEvent
from relaysched.events.why import Refused, refusals
from relaysched.scheduler.state.board import Board
from relaysched.scheduler.state.repeats import OutageRule, Repeats, horizon_at
from relaysched.scheduler.state.spans import FOREVER, Spans, merged, overlapping, without


def antennas_named(board: Board, name: str) -> list[str]:
    """A relay stands for all its antennas, unless an antenna has that very name."""
    of_relay = [antenna for antenna, known in board.settings.antennas.items() if known.relay == name]
    return of_relay if of_relay and not board.knows_antenna(name) else [name]


def change_outages(board: Board, event: AntennaEvent, antenna: str) -> None:
    """Raises `Rejected` if it repeats too often."""
    rule, rules, horizon = OutageRule.of(event, antenna), board.repeats.rules, horizon_at(board.now, board.settings)
    horizon = max(horizon, board.repeats.written_until) if rules else horizon
    if (count := len(rule.starts_meeting(board.now, horizon))) > (limit := board.settings.limits.windows_per_event):
        raise Refused("every_s", refusals.TooManyRepeats(count, limit))
    board.step.work += count
    # A single span is written at once, however far off. It must also have its turn after the repeats before it.
    if rule.last_end > horizon and (event.every_s or any(other.antenna == antenna for other in rules)):
        rules = (*(other for other in rules if not _is_overridden(other, rule)), rule)
        board.step.write(setattr, board, "repeats", board.repeats, Repeats(rules, horizon))
    outages = _after(board, rule, board.now, horizon if event.every_s else FOREVER)
    if outages != board.outages.get(antenna, []):
        # An antenna that is known only from a withdrawn outage was a slip of the pen.
        is_phantom = not overlapping(outages, board.now, FOREVER) and not board.knows_antenna(antenna)
        board.set_outages(antenna, [] if is_phantom else outages)


def write_repeats(board: Board) -> None:
    """Between steps, when time has passed."""
    rules, start = board.repeats
    if rules and (end := horizon_at(board.now, board.settings)) > start:
        for rule in rules:
            board.set_outages(rule.antenna, _after(board, rule, start, end))
        board.repeats = Repeats(tuple(rule for rule in rules if rule.last_end > end), end)
        board.begin_step()


def _after(board: Board, rule: OutageRule, start: int, end: int) -> Spans:
    old, given = board.outages.get(rule.antenna, []), rule.spans(start, end)
    return merged(old + given) if rule.is_outage else without(old, given)


def _is_overridden(old: OutageRule, new: OutageRule) -> bool:
    """By the same repeats, sent again or withdrawn."""
    return old._replace(is_outage=new.is_outage) == new
