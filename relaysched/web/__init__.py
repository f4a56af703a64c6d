"""The HTTP API and the live console."""
