"""Commands that run or talk to the daemon."""

import typer

app = typer.Typer()
