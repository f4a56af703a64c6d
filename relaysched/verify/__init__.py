"""Checks a plan and its history against the log, with no code from the scheduler."""
