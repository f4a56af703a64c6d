"""Drives the engine from Redis streams on the wall clock."""
