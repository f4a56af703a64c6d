"""Starts an auditor from the opening state of an exported period, which is taken on trust."""

from dataclasses import replace
from fractions import Fraction
from math import ceil

from relaysched.config.scheduling import Scheduling
from relaysched.events.decisions import Piece
from relaysched.events.models import AntennaEvent, WindowEvent
from relaysched.events.opening import KnownTask, Opening
from relaysched.verify.auditor import Auditor
from relaysched.verify.series import Order
from relaysched.verify.series_gaps import excessive_gap, neighbours
from relaysched.verify.tasks import Task, in_order
from relaysched.verify.terms import Terms, terms_of


def start_from(opening: Opening, auditor: Auditor) -> None:
    settings, network, registry = auditor.settings, auditor.network, auditor.registry
    auditor.now, auditor.seq, network.known_since = opening.at, opening.seq, opening.at
    auditor.taken_at.update(opening.event_ids.items())
    auditor.promises.are_stated = True
    network.learn(WindowEvent(type="window_release", windows=opening.windows), 0)
    for outage in opening.outages:
        network.outages[outage.antenna].learn(AntennaEvent(type="antenna_outage", **dict(outage)), 0)
    for known in opening.tasks:
        if task := _task(known, opening.at, settings):
            registry.tasks[task.id] = task
            auditor.record(task)
    auditor.quotas.end_step(settings)
    for task in registry.tasks.values():
        for first, second in neighbours(registry.tasks, task, opening.at, settings.retention.memory_s):
            second.stated_gap = excessive_gap(first, second)
    for one in opening.orders:
        order = Order(one.series, opening.at, one.shift, one.next_number)
        order.note_arrived(set(registry.orders.occurrences(one.series.id, opening.at, settings)))
        registry.orders.add(order)


def _task(known: KnownTask, now: int, settings: Scheduling) -> Task | None:
    if (terms := terms_of(known.request, settings)) is None:
        return None
    terms = replace(terms, request=known.request.model_copy(update=dict.fromkeys(known.defaulted)))
    task = Task(terms, known.emergency, known.arrived, known.occurrence, known.status, in_order(known.pieces))
    task.decided_at, task.was_booked, task.was_cut = known.decided_at, bool(known.pieces), known.cut
    task.cancelled_at = known.decided_at if known.status == "cancelled" else None
    task.firm_at, task.changed_at = known.firm_at or now, now
    for piece in task.pieces:
        task.short_notice[piece.start] = 0
        if piece.start < now:
            task.earlier_terms[piece.start] = _terms_at_start(terms, piece)
        if piece.delivered_s is not None:
            task.reported_earlier[piece.start] = piece
        if piece.delivered_s == 0 or (piece.delivered_s is not None and not known.request.splittable):
            task.reported_empty.add(piece.start)
    return task


def _terms_at_start(terms: Terms, piece: Piece) -> Terms:
    """The request may have changed since a piece began. Its length shows if the rate did."""
    rate, seconds, length = terms.bytes_per_s, piece.end - piece.start, piece.length_bytes
    if rate and length:
        is_underfilled = length <= (seconds - 1) * rate and seconds > terms.min_piece
        if is_underfilled or length > ceil(seconds * rate):
            return replace(terms, bytes_per_s=Fraction(length, seconds))
    return terms
