import json
from functools import partial

import pytest

from harness.elements import as_oem, as_omm, as_tle, fleet
from relaysched.config.settings import Settings
from relaysched.errors import UserError
from relaysched.orbits.releases import releases_from_orbits
from relaysched.sources.orbit_formats import orbit_format
from relaysched.sources.values.read_options import ReadOptions
from tests.builders import T0
from tests.orbits.sky import NORTH, USERS, altered, decaying, edges, read_in, windows

NAMES = [user.name for user in USERS]
TLE, RECORDS = as_tle(USERS), as_omm(USERS)
TRIPLES = [as_tle([user]).splitlines() for user in USERS]
TABLE = "\n".join(",".join(map(str, row)) for row in [RECORDS[0], *(record.values() for record in RECORDS)])
LEGEND = """To all members, with this week's orbits.
2 satellites were added after last Tuesday's launch, and none has been removed.
The columns are:
1 AAAAAU 00  0  0 BBBBB.BBBBBBBB  .CCCCCCCC  00000-0  00000-0 0  DDDZ
2 AAAAA EEE.EEEE FFF.FFFF GGGGGGG HHH.HHHH III.IIII JJ.JJJJJJJJKKKKKZ
"""


def kvn(record):
    units = {"INCLINATION": " [deg]", "MEAN_MOTION": " [rev/day]", "BSTAR": " [1/ER]"}
    lines = [f"{key:<20}= {value or 0}{units.get(key, '')}" for key, value in record.items()]
    return "\n".join(["CCSDS_OMM_VERS = 2.0", "COMMENT a = b", "CREATION_DATE  = ", "ORIGINATOR =", *lines, ""])


def segment(record):
    return "<segment>" + "".join(f"<{key}>{value}</{key}>" for key, value in record.items()) + "</segment>"


FORMS = {
    "spaced": ("TLE", TLE.replace("\n", " \r\n\r\n")),
    "numbered titles": ("TLE", "".join(f"0 {name}\n{one}\n{two}\n" for name, one, two in TRIPLES)),
    "bulletin": ("TLE", f"Bulletin 12\n{LEGEND}\n{TLE}/EX\n"),
    "quoted mail": ("TLE", "On Monday, flight dynamics wrote:\n> " + TLE.replace("\n", "\n> ")),
    "web page": ("TLE", f"<html><body>\n<pre>\n{TLE}</pre></body></html>"),
    "gpredict": (
        "TLE",
        "".join(f"[1]\nVERSION=1.1\nNAME={n}\nNICKNAME=x\nTLE1={a}\nTLE2={b}\n" for n, a, b in TRIPLES),
    ),
    "json": ("OMM as JSON", json.dumps([record | {"MEAN_ELEMENT_THEORY": "TLE"} for record in RECORDS])),
    "lines in json": ("OMM as JSON", json.dumps([{"tle0": f"0 {n}", "tle1": a, "tle2": b} for n, a, b in TRIPLES])),
    "csv": ("OMM as CSV", TABLE),
    "decimal commas": ("OMM as CSV", TABLE.replace(",", ";").replace(".", ",")),
    "xml": ("OMM as XML", '<?xml version="1.0"?><ndm xmlns="urn:x">' + "".join(map(segment, RECORDS)) + "</ndm>"),
    "kvn": ("OMM as KVN", "".join(kvn(record | {"MEAN_ELEMENT_THEORY": "SGP/SGP4"}) for record in RECORDS)),
}


@pytest.fixture
def read(tmp_path):
    return partial(read_in, tmp_path)


def test_keys_in_lower_case(read):
    assert names(read(kvn(RECORDS[0]).lower())) == [NAMES[0].lower()]


@pytest.mark.parametrize(
    ("form", "key", "with_unit"),
    [
        ("csv", "INCLINATION", "INCLINATION ({})"),
        ("json", "INCLINATION", "INCLINATION [{}]"),
        ("xml", "<INCLINATION>", '<INCLINATION units="{}">'),
    ],
)
def test_angles_in_radians_are_not_taken_for_degrees(read, form, key, with_unit):
    text = FORMS[form][1]
    assert names(read(text.replace(key, with_unit.format("deg")))) == NAMES
    with pytest.raises(UserError, match="must be in degrees"):
        read(text.replace(key, with_unit.format("rad")))


def names(satellites):
    return [satellite.name for satellite in satellites]


@pytest.mark.parametrize("form", FORMS)
def test_every_form_gives_the_same_windows_and_says_what_it_is(form, read, caplog):
    (kind, text), told = FORMS[form], []
    satellites = read(text, encoding="utf-16", tell=told.append)
    assert names(satellites) == NAMES
    assert edges(windows(satellites)) == pytest.approx(edges(windows()), abs=1)
    assert orbit_format(text) == kind
    assert told[0].endswith(f"orbits0: read as {kind.replace(' as ', ' in ')}: 3 element sets of 3 objects")
    assert not caplog.text


def test_an_object_without_a_name_goes_by_its_number_even_after_prose(read):
    bare = "".join(f"{one}\n{two}\n" for _, one, two in TRIPLES)
    assert names(read(bare)) == names(read(LEGEND + bare)) == names(read("Elements:\n" + bare)) == ["200", "201", "202"]


def test_a_marked_name_may_read_like_prose(read):
    name = "TBA - TO BE ASSIGNED AT LAST."
    assert names(read(altered(USERS[0], f"0 {name}"))) == [name]


def test_a_name_without_elements_is_reported(read, caplog):
    assert names(read(TLE + "Dunlin\n")) == NAMES
    assert "line 10: 'Dunlin' has no elements" in caplog.text


def test_names_lose_invisible_differences_in_every_format(read):
    name = "Ibis\xa0\u200b2"
    record = RECORDS[0] | {"OBJECT_NAME": name}
    ephemeris = as_oem(USERS[0], range(T0, T0 + 200, 60)).replace("Albatross", name)
    for text in (json.dumps(record), segment(record), kvn(record), altered(USERS[0], name), ephemeris):
        assert names(read(text, renames={"Ibis 2": "Ibis"})) == ["Ibis"]


@pytest.mark.parametrize("number", ["99999", "00000", "00001"])
def test_objects_that_share_a_number_stay_apart(number, read):
    satellites = read("".join(altered(user, None, (2, number), (2, number)) for user in USERS))
    assert windows(satellites) == windows(read(TLE))


def test_neighbours_from_one_launch_stay_apart_under_a_placeholder(read):
    twins = (altered(USERS[0], name, (2, "99999"), (2, "99999")) for name in ("A", "B", ""))
    assert names(read(*twins)) == ["A", "B", "99999"]


def test_an_object_keeps_its_sets_when_it_is_renamed(read, caplog):
    later = as_tle(fleet(T0 + 5)[1][:1])
    (satellite,) = read(later, altered(USERS[0], "OBJECT C"), altered(fleet(T0 + 9)[1][0], ""))
    assert (satellite.name, len(satellite.sets)) == ("Albatross", 3)
    assert "'OBJECT C' and 'Albatross' are one object" in caplog.text


def test_objects_that_share_a_name_are_told_apart_or_reported(read, caplog):
    assert names(read("".join(altered(user, "DEB") for user in USERS[:2]))) == ["DEB 200", "DEB 201"]
    read("".join(altered(user, "TBA", (2, "99999"), (2, "99999")) for user in USERS))
    assert "TBA: two sets of one epoch give different orbits" in caplog.text


def test_a_bad_checksum_and_a_missing_line_name_their_objects(read):
    lines = TLE.split("\n")
    lines[2] = lines[2].replace("51.6", "51.7")
    lines[7] = "I" + lines[7][1:]
    del lines[5]
    expected = r"(?s)line 3: Albatross: bad checksum.*Bittern: line 2 of its elements is missing.*line 7: Curlew"
    with pytest.raises(UserError, match=expected):
        read("\n".join(lines))


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (altered(USERS[0], first=(62, "4")), "line 2: Albatross: its elements are for SGP4-XP"),
        (
            kvn(RECORDS[0] | {"MEAN_ELEMENT_THEORY": "DSST", "BSTAR": "?"}),
            "line 1: Albatross: its elements are for DSST",
        ),
        (altered(USERS[0], first=(15, "\0")), "a TLE line has 69 plain characters"),
        (kvn(RECORDS[0] | {"REF_FRAME": "EME2000"}), "REF_FRAME is EME2000, but elements for SGP4 have TEME"),
        (kvn(RECORDS[0] | {"TIME_SYSTEM": "TAI"}), "TIME_SYSTEM is TAI"),
        (kvn(RECORDS[0]).replace("[deg]", "[rad]"), r"INCLINATION: .*\[rad\]' is not a number"),
        (json.dumps(RECORDS[0] | {"BSTAR": float("nan")}), "object 1: Albatross: BSTAR: nan is not a number"),
        ("CCSDS_OPM_VERS = 2.0\nX = 7000", "a CCSDS OPM cannot be read; export the orbit as OEM"),
        ("stk.v.12.0\nBEGIN Ephemeris", "one of STK's own files cannot be read"),
        ("[station]\nname=x", "holds no TLE or OMM elements, and no OEM"),
    ],
)
def test_what_would_be_misread_is_refused_with_its_cause(text, cause, read):
    with pytest.raises(UserError, match=cause):
        read(text)


def test_xml_names_its_own_encoding(read):
    text = '<?xml version="1.0" encoding="Shift_JIS"?>' + segment(RECORDS[0] | {"OBJECT_NAME": "きぼう"})
    assert names(read(text, encoding="shift_jis")) == ["きぼう"]


@pytest.mark.parametrize("days", [5, 30, 60, 400])
def test_a_decayed_orbit_is_an_error_however_long_ago(days, read):
    later = T0 + days * 86_400
    with pytest.raises(UserError, match="Albatross: the orbit has decayed"):
        windows(read(decaying(USERS[0])), start=later, end=later + 60)


def test_stale_elements_are_a_warning(caplog):
    assert windows(start=T0 + 60 * 86_400, end=T0 + 61 * 86_400)
    assert "Albatross: stale elements" in caplog.text


def test_skip_bad_goes_on_without_decayed_and_damaged_objects(tmp_path, caplog):
    def seen(text, skip_bad):
        (tmp_path / "users").write_text(text)
        settings = Settings(orbits={"users": [tmp_path / "users"], "stations": NORTH, "skip_bad": skip_bad})
        releases = releases_from_orbits(settings, T0 + 5 * 86_400, T0 + 6 * 86_400, ReadOptions())
        return {window.spacecraft for found in releases for window in found.event.windows}

    bad = decaying(USERS[0]) + as_tle(USERS[2:]).replace("28.5", "28.6")
    with pytest.raises(UserError, match=r"(?s)Curlew: bad checksum.*Albatross: the orbit has decayed.*--skip-bad"):
        seen(bad + as_tle(USERS[1:2]), False)
    assert seen(bad + as_tle(USERS[1:2]), True) == {"Bittern"}
    assert caplog.text.count("skipped: ") == 2
    with pytest.raises(UserError, match="2 faults"):
        seen(bad, True)
