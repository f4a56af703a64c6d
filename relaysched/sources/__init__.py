"""Access reports, tables, schedules and logs in; events out."""
