"""A network as Redis and the archive hold it: all that reads or writes it, with or without a daemon."""
