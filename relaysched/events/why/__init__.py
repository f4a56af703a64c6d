"""Reasons as data. The engine makes these values, and they become sentences only where a person reads them."""

# A reason can be read from the wire once its class is defined.
from relaysched.events.why import faults, refusals, standing, warnings
from relaysched.events.why.base import Refused, Why, in_words

__all__ = ["Refused", "Why", "faults", "in_words", "refusals", "standing", "warnings"]
