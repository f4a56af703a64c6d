"""The commands `import` and `schema`."""

import json
from dataclasses import replace
from typing import Annotated, Literal

from typer import Argument

from relaysched.cli import options
from relaysched.cli.options import ReadFlags, grouped, time_of
from relaysched.cli.output import print_events


@grouped
def import_files(
    inputs: options.Inputs, read_flags: ReadFlags, at: options.At = None, config: options.Config = None
) -> None:
    """Turn STK and GMAT reports, tables in CSV or a workbook, and schedules into events."""
    from relaysched.config.settings import load_settings
    from relaysched.sources.inputs import as_log, read_inputs

    reading = read_flags.options(load_settings(config, encoding=read_flags.encoding))
    stamp = time_of("--at", at, reading) if at else None
    found = read_inputs(inputs, replace(reading, now=lambda: stamp))
    print_events(item.event for item in as_log(found, several_files=len(inputs) > 1, at=stamp))


def schema(name: Annotated[Literal["event", "decision", "plan"] | None, Argument(help="Default: all.")] = None) -> None:
    """Print the JSON Schema of an event, a decision or a plan."""
    from relaysched.events.decisions import Decision
    from relaysched.events.parsing import EVENT
    from relaysched.events.plan import Plan

    schemas = {"event": EVENT.json_schema(), "decision": Decision.model_json_schema(), "plan": Plan.model_json_schema()}
    dialect = {"$schema": "https://json-schema.org/draft/2020-12/schema"}
    print(
        json.dumps(dialect | schemas[name] if name else {key: dialect | one for key, one in schemas.items()}, indent=2)
    )
