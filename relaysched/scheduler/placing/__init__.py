"""Finds time for one task without taking service from any other."""
