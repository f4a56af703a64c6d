"""Windows from orbits: elements and ephemerides in, visibility out."""
