"""Errors that are the user's to fix, and their wording."""

import logging
from collections.abc import Iterable
from difflib import get_close_matches
from functools import lru_cache


class UserError(Exception):
    """Names the place and the cause. Commands print it without a traceback."""


class Rejected(UserError):
    """An event that cannot be used. It has changed nothing."""

    def __init__(self, cause: str, field: str = "") -> None:
        super().__init__(f"{field}: {cause}" if field else cause)
        self.cause = cause
        self.field = field


class BadInput(UserError):
    """Every fault found in the input, so that all can be mended in one go."""

    def __init__(self, faults: list[str]) -> None:
        super().__init__(faults[0] if len(faults) == 1 else "\n  ".join([f"{len(faults)} faults:", *faults]))
        self.faults = faults


def warn(message: str) -> None:
    """Tell the user of something that was assumed or passed over."""
    logging.getLogger("relaysched").warning(message)


def did_you_mean(name: str, known: Iterable[str]) -> str:
    """A hint to append to a message, or nothing if no known name is close."""
    meant = closest_name(name, known)
    return "" if meant is None else f"; did you mean {meant!r}?"


def closest_name(name: str, known: Iterable[str]) -> str | None:
    return _closest(name[:200].casefold(), tuple(known))


@lru_cache(maxsize=64)
def _closest(name: str, known: tuple[str, ...]) -> str | None:
    by_folded = {candidate.casefold(): candidate for candidate in known}
    # "ISS" is not much like "ISS (ZARYA)", yet surely means it.
    close = get_close_matches(name, by_folded, n=1) or [other for other in by_folded if other.startswith(name + " ")]
    return by_folded[close[0]] if close else None
