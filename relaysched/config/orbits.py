"""Settings of the rolling release of windows."""

from relaysched.config.section import Section


class Orbits(Section):
    pass
