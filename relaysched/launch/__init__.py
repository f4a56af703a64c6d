"""Starts and watches whole processes: the HTTP server and the webhooks beside a daemon, and the demo's."""
