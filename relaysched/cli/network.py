"""`status`, `export` and `repair`."""

from relaysched.cli import options
from relaysched.cli.options import Target, grouped
from relaysched.cli.output import say, say_table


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
        "data folder": not settings.daemon.redis and str(data_dir),
    }
    if as_json:
        print(found.model_dump_json())
        return
    say_table({"": lines | {label: text for label, text in where_known.items() if text}}, headers=False)
    for alarm in found.alarms:
        say(f"ALARM: {alarm}")


@grouped
def repair(target: Target) -> None:
    """Mend a network's keys in Redis after foreign writes. Damaged keys are renamed, not deleted."""
    from relaysched.cli.session import opened
    from relaysched.store.repair import repair

    with opened(target.settings()) as (store, _):
        say("\n".join(repair(store)) or "nothing is damaged")


@grouped
def export(out: options.Out, target: Target) -> None:
    """Write a network's log, settings, decisions and plan. The log replays to the same decisions."""
    from relaysched.cli.results import write_result
    from relaysched.cli.session import opened
    from relaysched.store.history import history_of

    settings = target.settings()
    with opened(settings) as (store, data_dir):
        history = history_of(store, data_dir, settings.daemon.network)
    history.write_log(out)
    write_result(out, f"Network {settings.daemon.network}", history.plan, history.decisions, settings.daemon.network)
    say(
        f"{len(history.events)} events, {len(history.decisions)} decisions and {len(history.plan.tasks)} tasks in {out}"
    )
