"""Commands that work on a log without a daemon."""

import typer

app = typer.Typer()
