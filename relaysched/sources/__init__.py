"""Orbits, access reports, tables and logs in; events out."""
