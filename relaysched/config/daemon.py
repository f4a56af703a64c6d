"""Settings of the daemon's connection and storage."""

from relaysched.config.section import Section


class Daemon(Section):
    pass
