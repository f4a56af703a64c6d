"""Compares edited files with a network, to send only what differs."""
