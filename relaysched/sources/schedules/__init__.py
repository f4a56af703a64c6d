"""Bookings that were made elsewhere, or that went out as a plan, and the tasks that hold them again."""
