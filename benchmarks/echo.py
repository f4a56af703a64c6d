"""The least that any consumer could do: copy each entry to the decisions stream. Usage: echo URL."""

import sys

from relaysched.store.connection import connect
from relaysched.store.keys import Keys

client, keys, position = connect(sys.argv[1]), Keys("echo"), "0-0"
while True:
    for _, entries in client.xread({keys.inputs["events"]: position}, block=1000) or ():
        for position, fields in entries:  # noqa: B007
            client.xadd(keys.decisions, fields)
