"""An example of an antenna controller. It follows the passes, pretends to carry them out, and reports lost links.

    python examples/antenna_controller.py --antenna "Relay 1" --failing 0.3

It uses only the public client, so copy it and put your own equipment where it prints.
"""

import argparse
import random
import threading
from contextlib import suppress

from relaysched.client import Client, Pass, UserError


class Controller:
    def __init__(self, client: Client, failing_share: float, speed: float) -> None:
        self._client, self._failing_share, self._speed = client, failing_share, speed

    def handle(self, entry: Pass) -> None:
        if entry.type == "pass.end":
            # Even a late end counts: the antenna may have been serving since before the daemon went down.
            say(entry, "stop, and stay on the link" if entry.stays_on_link else "stop, and tear down")
        elif entry.late:
            say(entry, f"ignore a late {entry.type}")
        elif entry.type == "pass.setup":
            say(entry, "switch over" if entry.stays_on_link else f"point at {entry.spacecraft}")
        else:
            say(entry, "serve" if entry.offset_bytes is None else f"transfer from byte {entry.offset_bytes:,}")
            self._maybe_lose_link(entry)

    def _maybe_lose_link(self, entry: Pass) -> None:
        if random.random() < self._failing_share:
            delivered_s = int((entry.end - entry.start) * random.uniform(0.2, 0.8))
            timer = threading.Timer((delivered_s + 1) / self._speed, self._report_loss, (entry, delivered_s))
            timer.daemon = True
            timer.start()

    def _report_loss(self, entry: Pass, delivered_s: int) -> None:
        """The daemon ends the pass and books what is missing. A pass without a report counts as delivered."""
        say(entry, f"link lost after {delivered_s} s")
        report = {"type": "service_report", "task_id": entry.task_id, "start": entry.start, "delivered_s": delivered_s}
        try:
            self._client.send(report, urgent=True)
        except (UserError, TimeoutError) as error:
            say(entry, f"the report was not confirmed: {error}")


def say(entry: Pass, text: str) -> None:
    print(f"{entry.seq:>5}  {entry.antenna}  {entry.task_id}: {text}", flush=True)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--redis", metavar="URL", help="default: the embedded server")
    parser.add_argument("--network", metavar="NAME")
    parser.add_argument("--antenna", action="append", default=[], help="may be repeated; default: all")
    parser.add_argument("--after", type=int, metavar="SEQ", help="resume after this entry; default: now")
    parser.add_argument("--failing", type=float, default=0, metavar="SHARE", help="of the passes, from 0 to 1")
    parser.add_argument("--speed", type=float, default=1, help="as given to `relaysched serve`")
    options = parser.parse_args()
    try:
        with suppress(KeyboardInterrupt), Client(options.redis, options.network) as client:
            controller = Controller(client, options.failing, options.speed)
            for entry in client.passes(options.after, antenna=options.antenna):
                controller.handle(entry)
    except UserError as error:
        parser.exit(2, f"error: {error}\n")


if __name__ == "__main__":
    main()
