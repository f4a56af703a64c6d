"""What the engine knows: tasks, bookings, windows and outages. Nothing here chooses."""
