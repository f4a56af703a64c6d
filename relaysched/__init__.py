"""Live antenna scheduling for relay-satellite networks."""

__version__ = "0.2.0"
