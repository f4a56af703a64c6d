"""Where the Sun is, by the Astronomical Almanac's short formula: within 0.02 degrees from 1950 to 2100."""

import numpy as np

from relaysched.orbits.frames import Floats, Times
from relaysched.sources.values.zones import JULIAN_DATE_OF_1970

_J2000_JD, _AU_KM = 2_451_545.0, 149_597_870.7


def sun_positions(times: Times) -> Floats:
    """From the Earth's centre, in km and in the TEME frame, where it appears to be."""
    days = times / 86_400 + (JULIAN_DATE_OF_1970 - _J2000_JD)
    anomaly = np.radians(357.528 + 0.9856003 * days)
    longitude = np.radians(280.460 + 0.9856474 * days + 1.915 * np.sin(anomaly) + 0.020 * np.sin(2 * anomaly))
    tilt = np.radians(23.439 - 0.0000004 * days)
    distance = _AU_KM * (1.00014 - 0.01671 * np.cos(anomaly))
    x, y = distance * np.cos(longitude), distance * np.sin(longitude)
    return np.column_stack([x, y * np.cos(tilt), y * np.sin(tilt)])
