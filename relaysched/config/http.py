"""Settings of the HTTP server."""

from relaysched.config.section import Section


class Http(Section):
    pass
