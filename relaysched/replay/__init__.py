"""Drives the engine from a log in simulated time."""
