"""`follow`."""

from contextlib import suppress
from typing import Annotated

from typer import Option

from relaysched.cli.options import Target, grouped
from relaysched.errors import did_you_mean, warn


@grouped
def follow(
    target: Target,
    antenna: Annotated[list[str] | None, Option("--antenna", metavar="NAME", help="Only this antenna's.")] = None,
    after: Annotated[int | None, Option(metavar="SEQ", min=0, help="Resume after this entry. Default: now.")] = None,
) -> None:
    """Print each set-up, start and end of a pass as a line of JSON, until Ctrl-C."""
    from relaysched.cli.session import opened
    from relaysched.store.following import follow_passes

    with suppress(KeyboardInterrupt), opened(target.settings()) as (store, _):
        passes = follow_passes(store, after, antenna or ())
        if antenna:
            from relaysched.scheduler.queries import antenna_names
            from relaysched.store.replica import Replica

            # Only a warning, since a controller may start before its antenna has a window.
            known = antenna_names(Replica.load(store).engine.board)
            for name in (name for name in antenna if name not in known):
                warn(f"the antenna {name!r} is not known yet{did_you_mean(name, known)}")
        for entry in passes:
            print(entry.to_json(), flush=True)
