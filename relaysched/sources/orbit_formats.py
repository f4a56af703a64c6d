"""Tells the files that hold orbits by their content."""

import re

TLE, OMM, OEM = "TLE", "OMM", "OEM"
# What may stand before a line of a TLE: the marks of a quoted mail, or gpredict's key.
TLE_PREFIX = r"(?:>[> ]*|TLE[12] *= *)?"
TLE_LINE = r"[12] [ \dA-Z][ \d]{3}\d[A-Z ] "
_MARKS = {
    (OEM, "XML"): r"<(\w+:)?oem[\s>]",
    (OEM, "KVN"): r"^[ \t]*CCSDS_OEM_VERS[ \t]*=",
    (OMM, "KVN"): r"(?i)^[ \t]*(CCSDS_OMM_VERS|MEAN_MOTION)[ \t]*=",
    (TLE, ""): rf"^[ \t]*{TLE_PREFIX}{TLE_LINE}",
    (OMM, "XML"): r"<(\w+:)?(omm|MEAN_MOTION)[\s>]",
    (OMM, "JSON"): r'(?i)"(MEAN_MOTION|(TLE_?)?LINE_?1|TLE1)"\s*:',
    (OMM, "CSV"): r'(?i)(^|[,;\t|])[ "]*MEAN[ _-]MOTION\b',
}


def message_and_notation(text: str) -> tuple[str, str] | None:
    text = text.replace("\xa0", " ")
    return next((kind for kind, mark in _MARKS.items() if re.search(mark, text, re.MULTILINE)), None)


def orbit_format(text: str) -> str | None:
    """Such as "TLE" or "OEM as KVN". Only the head is looked at, so this costs nothing on a large log."""
    found = message_and_notation(text[:20_000])
    return " as ".join(filter(None, found)) if found else None
