"""Positions between the states of an ephemeris."""

from dataclasses import dataclass
from itertools import product

import numpy as np
from numpy.typing import NDArray

from relaysched.orbits.frames import Floats, Times, ToTeme, atomic_from_unix
from relaysched.orbits.satellites import Fault
from relaysched.scheduler.state.spans import Span


@dataclass(frozen=True)
class Segment:
    """States with no manoeuvre between them: TAI seconds, and km and km/s in the file's own frame."""

    name: str
    number: str
    created: float
    usable: Span
    epochs: Floats
    states: Floats
    to_teme: ToTeme
    flaws: tuple[Fault, ...] = ()
    """The steps that were left out of the file's segment, of which this is a part."""

    def positions(self, times: Times) -> Floats:
        """By a Hermite polynomial through the two states around each time and one more on either side."""
        epochs, wanted = self.epochs, atomic_from_unix(times)
        left = np.clip(np.searchsorted(epochs, wanted, "right") - 1, 0, len(epochs) - 2)
        # Around a burn the states are packed closely, and a polynomial through such a cluster would swing widely.
        apart = (epochs[left + 1] - epochs[left]) / 2
        before = np.searchsorted(epochs, epochs[left] - apart, "right") - 1
        after = np.searchsorted(epochs, epochs[left + 1] + apart)
        positions = np.empty((len(times), 3))
        for has_before, has_after in product((False, True), repeat=2):
            these = ((before >= 0) == has_before) & ((after < len(epochs)) == has_after)
            nodes = np.array([left, left + 1, *[before] * has_before, *[after] * has_after])[:, these]
            positions[these] = _hermite(epochs[nodes] - wanted[these], self.states[nodes])
        return self.to_teme(positions, times)


def jumps(epochs: Floats, states: Floats) -> NDArray[np.bool_]:
    """For each step, whether the velocities fail to lead to its end: it is over a sixth of an orbit, or wrong."""
    steps = np.diff(epochs)[:, None]
    moved, velocities = np.diff(states[:, :3], axis=0), states[:, 3:]
    missed = np.linalg.norm(moved - steps * (velocities[:-1] + velocities[1:]) / 2, axis=1)
    speeds = np.linalg.norm(velocities, axis=1)
    return np.asarray((steps[:, 0] > 0) & (missed > 0.1 * steps[:, 0] * (speeds[:-1] + speeds[1:]) / 2 + 1))


def _hermite(offsets: Floats, states: Floats) -> Floats:
    """The position at offset 0, by Newton's divided differences with every node taken twice."""
    nodes = np.repeat(offsets, 2, axis=0)[:, :, None]
    differences = np.repeat(states[:, :, 3:], 2, axis=0)[:-1]
    differences[1::2] = np.diff(states[:, :, :3], axis=0) / np.diff(offsets, axis=0)[:, :, None]
    position, factor = states[0, :, :3], -nodes[0]
    for order in range(1, len(nodes)):
        position = position + factor * differences[0]
        factor = factor * -nodes[order]
        differences = np.diff(differences, axis=0) / (nodes[order + 1 :] - nodes[: -order - 1])
    return position
