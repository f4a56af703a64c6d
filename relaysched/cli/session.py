"""Reaching a network's Redis from a command."""

from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path

from relaysched.cli.output import complain
from relaysched.config.settings import Settings
from relaysched.errors import UserError
from relaysched.store.connection import explained
from relaysched.store.embedded import EmbeddedServer, find_data_dir
from relaysched.store.store import Store


@contextmanager
def opened(settings: Settings) -> Iterator[tuple[Store, Path]]:
    """The store and the data folder. An embedded server that is at rest is started for the duration."""
    data_dir = find_data_dir(settings.daemon)
    with ExitStack() as stack:
        if settings.daemon.redis:
            url = settings.daemon.redis.get_secret_value()
        elif (server := EmbeddedServer(data_dir)).has_data:
            if data_dir != settings.daemon.data_dir:
                complain(f"using the data folder {data_dir}")
            url = stack.enter_context(server).url
        else:
            raise UserError(f"no daemon has run in {data_dir}; start `relaysched serve`, or give --redis or --data-dir")
        stack.enter_context(explained(url))
        yield stack.enter_context(Store(url, settings.daemon.network)), data_dir
