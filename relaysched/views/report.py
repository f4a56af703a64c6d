"""One self-contained HTML page about a plan."""

import json
from importlib.resources import files

from relaysched.events.plan import Plan
from relaysched.views.summary import Summary

ASSETS = files("relaysched.views") / "assets"
_SCRIPTS = ("common.js", "painter.js", "timeline.js", "report.js")


def report_html(title: str, plan: Plan, summary: Summary) -> str:
    data = {
        "title": title,
        "plan": plan.model_dump(mode="json", exclude_defaults=True),
        "summary": summary.model_dump(),
    }
    # With every "<" escaped, no name can close the script element that holds the data.
    embedded = json.dumps(data, separators=(",", ":")).replace("<", "\\u003c")
    page = (ASSETS / "report.html").read_text("utf-8")
    page = page.replace("/* style */", (ASSETS / "style.css").read_text("utf-8"))
    page = page.replace("/* scripts */", "\n".join((ASSETS / name).read_text("utf-8") for name in _SCRIPTS))
    return page.replace("/* data */", embedded)
