"""Commands that turn files into events and plans into files."""

import typer

app = typer.Typer()
