"""Live antenna scheduling for relay-satellite networks."""

__version__ = "0.3.0"
