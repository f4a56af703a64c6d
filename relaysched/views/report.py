"""One self-contained HTML page about a plan."""

import json
from importlib.resources import files

from relaysched.events.plan import Plan
from relaysched.views.summary import Summary

ASSETS = files("relaysched.views") / "assets"
_STYLES = ("style.css", "report.css")
_SCRIPTS = (
    *("common.js", "tasks.js", "colours.js", "labels.js", "rows.js", "layouts.js", "pen.js", "bars.js"),
    *("proposal.js", "painter.js", "legend.js", "gestures.js", "timeline.js", "report.js"),
)
# A task's own windows and antennas can be many times the size of the rest.
_NOT_SHOWN = {"windows", "antennas", "blocked_by", "displaced_by", "short_s", "arrived", "min_piece_s", "max_pieces"}


def report_html(title: str, plan: Plan, summary: Summary) -> str:
    data = {
        "title": title,
        "plan": plan.model_dump(
            mode="json", exclude_defaults=True, exclude={"tasks": {"__all__": _NOT_SHOWN}, "series": True}
        ),
        "summary": summary.model_dump(),
    }
    # With every "<" escaped, no name can close the script element that holds the data.
    embedded = json.dumps(data, separators=(",", ":")).replace("<", "\\u003c")
    page = (ASSETS / "report.html").read_text("utf-8")
    page = page.replace("/* style */", _joined(_STYLES)).replace("/* scripts */", _joined(_SCRIPTS))
    return page.replace("/* data */", embedded)


def _joined(names: tuple[str, ...]) -> str:
    return "\n".join((ASSETS / name).read_text("utf-8") for name in names)
