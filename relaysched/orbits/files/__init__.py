"""Reads orbits from TLE, OMM and OEM files."""
