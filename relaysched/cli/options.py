"""Options that several commands share."""

from pathlib import Path
from typing import Annotated

import typer

Config = Annotated[Path | None, typer.Option("--config", metavar="FILE", help="A TOML settings file.")]
Out = Annotated[Path, typer.Option("--out", metavar="DIR", help="The folder to write to.")]
Seed = Annotated[int | None, typer.Option("--seed", min=0, help="Seeds every random choice.")]
AsJson = Annotated[bool, typer.Option("--json", help="Print JSON.")]
