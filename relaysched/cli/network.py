"""`status`, `export`, `restore` and `repair`."""

from contextlib import nullcontext
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Argument, Option

from relaysched.cli import options
from relaysched.cli.options import Notation, Target, grouped, time_of
from relaysched.cli.output import say, say_table
from relaysched.cli.showing import End, Start, span_of
from relaysched.errors import UserError, warn
from relaysched.phrasing import counted

if TYPE_CHECKING:
    from relaysched.store.health import Delivery


@grouped
def status(target: Target, as_json: options.AsJson = False) -> None:
    """Show who leads a network, its backlog, its tasks and its alarms."""
    from relaysched.cli.session import opened
    from relaysched.events.times import iso
    from relaysched.store.status import status_of

    settings = target.settings()
    with opened(settings) as (store, data_dir):
        found = status_of(store, settings.daemon.network)
    lines = {
        "network": found.network,
        "leader": found.leader or "none: no daemon is serving",
        "standbys": ", ".join(found.standbys) or "none",
        "time": iso(found.now) + f" (runs {found.speed:g} times as fast)" * (found.speed != 1),
        "tasks": ", ".join(f"{count} {name}" for name, count in found.tasks.items()),
        "events": f"{found.events} taken, {found.rejected} rejected, {found.lost} lost unread",
        "backlog": ", ".join(f"{count} in {stream}" for stream, count in found.backlog.items()),
        "decisions": str(found.seq),
        "proposals": f"{found.proposals} taken, {found.proposals_dropped} dropped",
    }
    where_known = {
        "further steps": found.deferred and f"{found.deferred} tasks are still to be tried",
        "set aside": found.set_aside and str(found.set_aside),
        "windows": found.windows_until
        and f"released until {iso(found.windows_until)}, {(found.windows_until - found.now) / 3600:.1f} h ahead",
        "Redis memory": found.redis_memory_share and f"{found.redis_memory_share:.0%} used",
        **{f"webhook {name}": _delivery_text(delivery) for name, delivery in (found.webhooks or {}).items()},
        "data folder": not settings.daemon.redis and str(data_dir),
    }
    if as_json:
        print(found.model_dump_json())
        return
    say_table({"": lines | {label: text for label, text in where_known.items() if text}}, headers=False)
    for alarm in found.alarms:
        say(f"ALARM: {alarm}")


def _delivery_text(delivery: "Delivery") -> str:
    backlog = f"{delivery.waiting} waiting, for up to {delivery.behind_s:.0f} s" if delivery.waiting else "up to date"
    return f"{backlog}; {delivery.failure}" if delivery.failure else backlog


@grouped
def export(
    out: options.Out, target: Target, start: Start = None, end: End = None, timezone: options.Timezone = None
) -> None:
    """Write a network's log, settings, decisions and plan. The log replays to the same decisions.

    With --from or --to, it holds that period and the state in which the period began.
    """
    from relaysched.cli.results import write_result
    from relaysched.cli.session import opened
    from relaysched.events.times import iso
    from relaysched.store.history import history_of

    settings = target.settings()
    network = settings.daemon.network
    with opened(settings) as (store, data_dir):
        now = int(store.now(head)) if (head := store.head()) else 0
        first, last = span_of(start, end, now, Notation(timezone).options(settings))
        if head and first > max(now, head.now):
            raise UserError(f"--from: {iso(first)} is still to come; `relaysched show` lists what is planned")
        history = history_of(store, data_dir, network, first, last)
    if history.is_of_earlier_release:
        warn("an earlier release made the first decisions, so a replay of the log may make others")
    history.write_log(out)
    write_result(out, f"Network {network}", history.plan, history.decisions, network)
    say(
        f"{len(history.events)} events, {len(history.decisions)} decisions and {len(history.plan.tasks)} tasks in {out}"
    )


@grouped
def restore(
    folder: Annotated[Path, Argument(metavar="ARCHIVE", help="An archive, or a folder with one in it.")],
    target: Target,
    until: Annotated[str | None, Option(metavar="TIME", help="Leave out what happened after this.")] = None,
    replace: Annotated[bool, Option("--replace", help="Set aside what the network has in Redis.")] = False,
    timezone: options.Timezone = None,
) -> None:
    """Rebuild a network from its archive, with the same bookings, orders and decisions. Stop its daemons first."""
    from relaysched.cli.session import opened
    from relaysched.events.times import LAST_SECOND, iso
    from relaysched.store.archive_files import find_archive
    from relaysched.store.embedded import EmbeddedServer, find_data_dir
    from relaysched.store.restore import restore

    settings, source = target.settings(), find_archive(folder)
    daemon = settings.daemon
    last = time_of("--until", until, Notation(timezone).options(settings)) if until else LAST_SECOND
    # The new archive goes where `serve` with the same options would look for it.
    data_dir = daemon.data_dir if daemon.redis else find_data_dir(daemon)
    # `opened` starts no embedded server in a folder that has none yet.
    with nullcontext() if daemon.redis else EmbeddedServer(data_dir), opened(settings) as (store, _):
        done = restore(store, source, data_dir, daemon.network, history_s=daemon.history_s, until=last, replace=replace)
    engine = done.engine
    lines = {
        "restored": f"the network {daemon.network} from {source.folder}",
        "as of": f"{iso(engine.now)}, decision {engine.seq}",
        "holding": f"{counted(engine.open_counts.total(), 'open task')}, "
        + counted(len(engine.board.series), "standing order"),
        "archive": str(done.folder),
    }
    if done.set_aside_as:
        lines["set aside"] = f"the keys that were in Redis, as KEY{done.set_aside_as}"
    say_table({"": lines}, headers=False)


@grouped
def repair(target: Target) -> None:
    """Mend a network's keys in Redis after foreign writes, or the embedded server's log after a power cut.

    What is damaged is set aside, not deleted.
    """
    from relaysched.cli.session import opened
    from relaysched.store.embedded import EmbeddedServer, TornLog, find_data_dir
    from relaysched.store.repair import repair

    settings = target.settings()

    def repair_keys() -> list[str]:
        with opened(settings) as (store, _):
            return repair(store)

    try:
        say("\n".join(repair_keys()) or "nothing is damaged")
    except TornLog:
        say(EmbeddedServer(find_data_dir(settings.daemon)).mend_log())
        for line in repair_keys():
            say(line)
