"""Starts and watches whole processes: the HTTP server beside a daemon, and the daemon of the demo."""
