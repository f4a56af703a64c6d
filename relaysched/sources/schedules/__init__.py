"""Reads bookings, from elsewhere or from an exported plan, as tasks that ask for exactly those times."""
