from datetime import timedelta, timezone

import pytest

from relaysched.errors import UserError

MARCH_4 = 1_835_740_800  # 2028-03-04, day 64 of a leap year
FIRST, SECOND = "04T09:00:00 04T09:10:00", "04T11:00:00 04T11:05:00"
ROWS = ("4 Mar 2028 09:00:00.000", "4 Mar 2028 09:10:00.000"), ("4 Mar 2028 11:00:00.000", "4 Mar 2028 11:05:00.000")
LENGTHS = "600.000", "300.000"


def stk_text(heading, *titles, unit="UTCG", rows=ROWS):
    text = f"{'1 Mar 2028 12:00:00':>70}\n{heading}:  Access Summary Report\n\n"
    for title, (start, stop), length in zip(titles, rows, LENGTHS, strict=False):
        text += f"\n{title}\n{'-' * len(title)}\n" * bool(title)
        text += (
            f"    Access    Start Time ({unit})    Stop Time ({unit})    Duration (sec)\n    ------    -----    ----\n"
        )
        text += f"         1    {start}    {stop}    {length}\n"
    return text


def stk_csv(*sections):
    text = ""
    for start, stop in sections:
        length = LENGTHS[ROWS.index((start, stop))]
        text += f'"Access","Start Time (UTCG)","Stop Time (UTCG)","Duration (sec)"\n1,{start},{stop},{length}\n\n'
        text += f'Statistics\n"Min Duration",1,{start},{stop},{length}\n"Total Duration",,,,{length}\n\n\n'
    return text


@pytest.mark.parametrize(
    ("heading", "title", "names"),
    [
        ("Facility-Ridge-To-Satellite-Tern", "Ridge-To-Tern", "Ridge Tern"),
        ("Satellite-Tern-To-Facility-Ridge", "Tern-To-Ridge", "Ridge Tern"),
        ("Satellite-Tern-To-Place-Ridge-Sensor-Dish", "Tern-To-Dish", "Dish Tern"),
        ("Satellite-Tern-Transmitter-Tx-To-Facility-Ridge", "Tx-To-Ridge", "Ridge Tern"),
        ("Satellite-Relay-To-Ship-Petrel", "Relay-To-Petrel", "Relay Petrel"),
        (
            "Facility-Facility-North-To-Satellite-Satellite-2",
            "Facility-North-To-Satellite-2",
            "Facility-North Satellite-2",
        ),
        ("Facility-Big-Antenna-1-To-Satellite-Tern", "Big-Antenna-1-To-Tern", "Big-Antenna-1 Tern"),
        ("Satellite-Tern-To-Facility-Ridge", "", "Ridge Tern"),
        ("Chain-Links", "Satellite/Tern to Facility/Ridge", "Ridge Tern"),
        ("Chain-Links", "Facility-2-To-Satellite-Tern", "Facility-2 Tern"),
    ],
)
def test_the_heading_says_who_is_who(windows, heading, title, names):
    assert windows(stk_text(heading, title)) == [f"{names} {FIRST}"]


def test_the_option_outranks_the_heading(windows):
    report = stk_text("Satellite-Relay-To-Facility-Buoy", "Relay-To-Buoy")
    assert windows(report, antenna_side="from") == [f"Relay Buoy {FIRST}"]


def test_sensors_of_one_name_stay_apart(windows, refusal):
    heading = "Facility-East-Sensor-Dish, Facility-West-Sensor-Dish-To-Satellite-Tern"
    expected = [f"East/Dish Tern {FIRST}", f"West/Dish Tern {SECOND}"]
    assert windows(stk_text(heading, "Dish-To-Tern", "Dish-To-Tern")) == expected
    east = stk_text("Facility-East-Sensor-Dish-To-Satellite-Tern", "Dish-To-Tern")
    west = stk_text("Facility-West-Sensor-Dish-To-Satellite-Tern", "Dish-To-Tern", rows=ROWS[1:]).replace(*LENGTHS)
    assert windows(east, west) == windows(east + west) == expected
    assert "2 pairs in the heading have this title" in refusal(stk_text(heading, "Dish-To-Tern"))


@pytest.mark.parametrize(
    ("unit", "start", "stop"),
    [
        ("ISO-YMD", "2028-03-04T09:00:00.000", "2028-03-04T09:10:00.000"),
        ("ISO-YD", "2028-064T09:00:00.000", "2028-064T09:10:00.000"),
        ("UTCJ", "64/28 09:00:00.000", "064/28 09:10:00.000"),
        ("UTCJFOUR", "064/2028 09:00:00.000", "064/2028 09:10:00.000"),
        ("LCLG", "4 Mar 2028 11:00:00.000", "4 Mar 2028 11:10:00.000"),
        ("LCLJ", "064/28 11:00:00.000", "064/28 11:10:00.000"),
        ("DD/MM/YYYY", "04/03/2028 11:00:00.000", "04/03/2028 11:10:00.000"),
        ("YYYY/MM/DD", "2028/03/04 11:00:00.000", "2028/03/04 11:10:00.000"),
        ("YYYY:MM:DD", "2028:03:04:11:00:00.000", "2028:03:04:11:10:00.000"),
        ("TAIG", "4 Mar 2028 09:00:37.000", "4 Mar 2028 09:10:37.000"),
        ("GPSG", "4 Mar 2028 09:00:18.000", "4 Mar 2028 09:10:18.000"),
        ("TDTG", "4 Mar 2028 09:01:09.184", "4 Mar 2028 09:11:09.184"),
        ("GPS", "2512:550818.000", "2512:551418.000"),
        ("GPSZ", "1013205612.000", "1013206012.000"),
        ("JDate", "2461834.87500000", "2461834.88194444"),
        ("JED", "2461834.87580074", "2461834.88274518"),
        ("ModJDate", "61834.37500000", "61834.38194444"),
        ("UTC-MJD", "31834.87500000", "31834.88194444"),
        ("YYDDD", "28064.37500000", "28064.38194444"),
        ("YYYYDDD", "2028064.090000", "2028064.091000"),
        ("YYYYMMDD", "20280304.37500000", "20280304.38194444"),
        ("EpSec", "32400.000", "33000.000"),
        ("EpMin", "540.000", "550.000"),
        ("EpDay", "0.37500000", "0.38194444"),
        ("MisElap", "0/09:00:00.000", "0/09:10:00.000"),
    ],
)
def test_the_time_formats_of_stk_and_gmat(windows, unit, start, stop):
    report = stk_text("Facility-Ridge-To-Satellite-Tern", "Ridge-To-Tern", unit=unit, rows=[(start, stop)])
    assert windows(report, epoch=MARCH_4, zone=timezone(timedelta(hours=2))) == [f"Ridge Tern {FIRST}"]


@pytest.mark.parametrize(("unit", "cause"), [("EpSec", "--epoch"), ("LCLG", "--timezone"), ("JDateOff", "time format")])
def test_a_time_format_that_needs_more_is_refused_once(refusal, unit, cause):
    rows = ROWS if unit == "LCLG" else [("1.0", "2.0")] * 2
    message = refusal(stk_text("Place-A-To-Satellite-B", "A-To-B", "A-To-C", unit=unit, rows=rows))
    assert message.count(cause) == 1


def test_stks_own_csv_takes_its_names_from_the_file_or_the_options(windows, refusal):
    one = stk_csv(ROWS[0])
    assert windows(one, name="Satellite-Tern-To-Facility-Ridge Access.csv") == [f"Ridge Tern {FIRST}"]
    assert windows(one, name="Place-Ridge_2-To-Satellite-Tern_Access.csv", spacecraft=("Skua",)) == [
        f"Ridge_2 Skua {FIRST}"
    ]
    assert "--antenna NAME and --spacecraft NAME" in refusal(one)


def test_untitled_sections_are_named_one_by_one(windows, refusal):
    two, ridge = stk_csv(*ROWS), {"antennas": ("Ridge",)}
    assert windows(two, **ridge, spacecraft=("Tern", "Skua")) == [f"Ridge Tern {FIRST}", f"Ridge Skua {SECOND}"]
    numbered = [f"Ridge S1 {FIRST}", f"Ridge S2 {SECOND}"]
    assert windows(two, **ridge, spacecraft=("S{n}",)) == numbered
    assert windows(stk_csv(ROWS[0]), stk_csv(ROWS[1]), **ridge, spacecraft=("S{n}",)) == numbered
    with_a_blind_pair = stk_csv(ROWS[0]) + "No Access Found\n\n" + stk_csv(ROWS[1])
    assert windows(with_a_blind_pair, **ridge, spacecraft=("S{n}",))[1] == f"Ridge S3 {SECOND}"
    assert "2 sections hold no names" in refusal(two, **ridge, spacecraft=("Tern",))
    assert "2 sections hold no names" in refusal(two, name="Place-Ridge-To-Satellite-Tern Access.csv")
    with pytest.raises(UserError, match="given 3 times, but 2 sections"):
        windows(two, **ridge, spacecraft=("a", "b", "c"))


def test_a_deck_report(windows):
    deck = "  1 Mar 2028 12:00:00\nFacility-Ridge\n\n Name    Start Time (UTCG)    Stop Time (UTCG)    Duration (sec)\n"
    deck += "".join(
        f"{name}    {a}    {b}    {s}\n" for name, (a, b), s in zip(("00124", "MAX VALIER"), ROWS, LENGTHS, strict=True)
    )
    assert windows(deck) == [f"Ridge 00124 {FIRST}", f"Ridge MAX VALIER {SECOND}"]


def test_columns_that_name_both_objects(windows):
    header = '"Start Time (UTCG)","Stop Time (UTCG)","To Object","From Object","From Start Lat (deg)"\n'
    assert windows(header + ",".join((*ROWS[0], "Facility/Ridge", "Satellite/Tern", "3"))) == [f"Ridge Tern {FIRST}"]


def test_reports_of_other_things_are_not_taken_for_access(refusal):
    gaps = stk_text("Facility-Ridge-To-Satellite-Tern", "Ridge-To-Tern").replace("Access Summary Report", "Gaps")
    assert "are not access" in refusal(gaps)
    angles = f'"Time (UTCG)","Azimuth (deg)","Elevation (deg)","Range (km)"\n{ROWS[0][0]},10.0,5.0,2000.0\n'
    assert "angles from moment to moment" in refusal(angles)


GMAT_LEGACY = """Target: Tern

Observer: Ridge
Start Time (UTC)            Stop Time (UTC)               Duration (s)
04 Mar 2028 09:00:00.000    04 Mar 2028 09:10:00.000      600.00000000


Number of events : 1


Observer: Cape
There are no contact events in the time interval 04 Mar 2028 00:00:00.000 to 05 Mar 2028 00:00:00.000.

Observer: Vale
Start Time (UTC)            Stop Time (UTC)               Duration (s)
04 Mar 2028 11:00:00.000    04 Mar 2028 11:05:00.000      300.00000000

Number of events : 1
"""
GMAT_SITE_VIEW = """Target: Tern

Observer     Duration (s)     Start Time (UTCGregorian)     Stop Time (UTCGregorian)     Maximum Elevation (deg)
--------     ------------     -------------------------     ------------------------     -----------------------
   Ridge       600.000000      04 Mar 2028 09:00:00.000     04 Mar 2028 09:10:00.000                   17.500000
    Vale       300.000000      04 Mar 2028 11:00:00.000     04 Mar 2028 11:05:00.000                    8.250000
"""
GMAT_ANGLES = """Target: Tern

Pass Number     Observer     Time (ISO-YD)             Azimuth (deg)     Elevation (deg)     Range (km)
-----------     --------     ---------------------     -------------     ---------------     ----------
          1        Ridge     2028-064T09:00:00.000        170.000000            5.000000        2000.00
          1        Ridge     2028-064T09:05:00.000        100.000000           40.000000         900.00
          1        Ridge     2028-064T09:10:00.000         30.000000            5.000000        2000.00

          2         Vale     2028-064T11:00:00.000        200.000000            5.000000        2000.00
          2         Vale     2028-064T11:05:00.000        250.000000            5.000000        2000.00
"""


@pytest.mark.parametrize("report", [GMAT_LEGACY, GMAT_SITE_VIEW, GMAT_ANGLES], ids=["legacy", "site view", "angles"])
def test_gmat_contact_reports(windows, report):
    said = []
    assert windows(report, tell=said.append) == [f"Ridge Tern {FIRST}", f"Vale Tern {SECOND}"]
    assert said[0].endswith("file0: read as a GMAT contact report: 2 windows of Ridge, Vale with Tern")


def test_rows_under_a_damaged_header_are_not_lost_in_silence(refusal):
    assert "line 5: '04 Mar 2028" in refusal(GMAT_LEGACY.replace("Start Time (UTC)", "Stork", 1))


def test_a_pass_predictors_list(windows):
    passes = """Upcoming passes for Tern
Observer: Ridge, Far North
LAT:60.00 LON:10.00
-------------------------------------------------------------------------------------------
 AOS                  TCA                  LOS                  Duration  Max El  AOS Az
-------------------------------------------------------------------------------------------
 2028/03/04 09:00:00  2028/03/04 09:05:00  2028/03/04 09:10:00  00:10:00   41.50  170.00
"""
    assert windows(passes) == [f"Ridge Tern {FIRST}"]


def test_the_details_of_each_pass_are_passed_over(windows, refusal):
    details = (
        "\nPass 7\nTime    Az    El    Range\n2028/03/04 09:00:00    20.0    0.0    2700\n09:05:00  95  31  1000\n"
    )
    first, second = (f"{start}    {stop}\n" for start, stop in ROWS)
    head, expected = "Satellite: Tern\nStation: Ridge\nAOS    LOS\n", [f"Ridge Tern {FIRST}", f"Ridge Tern {SECOND}"]
    assert windows(head + first + second + details * 2) == windows(head + first + details + second) == expected
    assert windows(head + first + details + head + second + details) == expected
    assert "is not a time" in refusal(head + first + details + second.replace("Mar", "Mxr"))


@pytest.mark.parametrize(
    "report",
    [
        "Spacecraft: Tern\nStart Time (UTC),Stop Time (UTC),Occ Body\n{},{},Luna",
        "satellite,type,start,end\nTern,Penumbra,{},{}",
        "Eclipse times\nsatellite,start,end\nTern,{},{}",
        '"Start Time (UTCG)","Stop Time (UTCG)","Current Condition"\n{},{},Umbra',
    ],
)
def test_eclipses_are_not_contacts(refusal, report):
    assert "a report of eclipses" in refusal(report.format(*ROWS[0]), antennas=("Ridge",))
