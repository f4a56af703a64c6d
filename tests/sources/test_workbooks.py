import tracemalloc
from datetime import datetime, time, timedelta

import pytest
from openpyxl.styles import Font
from openpyxl.utils.datetime import CALENDAR_MAC_1904

from relaysched.errors import BadInput
from tests.sources.workbooks import ods, xls, xlsx

HEADER = ["antenna", "spacecraft", "start", "end"]
SPAN, SHOWN = ["2028-03-04 09:00", "2028-03-04 09:10"], "04T09:00:00 04T09:10:00"


def test_cells_that_are_only_formatted_cost_no_memory(windows):
    def format_a_far_cell(sheet):
        sheet["XFD20000"].font = Font(bold=True)

    book = xlsx([HEADER, ["Ridge", "Tern", *SPAN]], format_a_far_cell)
    tracemalloc.start()
    try:
        assert windows(book) == [f"Ridge Tern {SHOWN}"]
        assert tracemalloc.get_traced_memory()[1] < 20e6
    finally:
        tracemalloc.stop()


def test_a_merged_cell_counts_for_each_of_its_rows(windows):
    book = xlsx([HEADER, ["Ridge", "Tern", *SPAN], [None, "Skua", *SPAN]], lambda sheet: sheet.merge_cells("A2:A9"))
    assert windows(book) == [f"Ridge Tern {SHOWN}", f"Ridge Skua {SHOWN}"]


def test_errors_and_formulas_without_a_value_are_not_taken_for_empty_cells(refusal):
    rows = [[*HEADER, "at"], ["Ridge", "Tern", *SPAN, "#N/A"], ["Ridge", "Tern", *SPAN, "=NOW()"]]
    message = refusal(xlsx(rows))
    assert "line 2: at: '#N/A'" in message
    assert "line 3: at: '=NOW()'" in message


def test_an_open_document_sheet(windows):
    assert windows(ods([HEADER, ["Ridge", "Tern", *SPAN]])) == [f"Ridge Tern {SHOWN}"]


def test_an_xls_keeps_its_zeros_zones_merged_cells_and_what_is_hidden(windows, caplog):
    def merge_and_hide(sheet):
        sheet.merge(1, 2, 0, 0)
        sheet.row(2).hidden = True
        draft = sheet.parent.add_sheet("Draft")
        draft.write(0, 0, "antenna")
        draft.visibility = 1

    in_japan = [(datetime.fromisoformat(f"2028-03-04 18:{minute}0"), 'd/m/yy h:mm "UTC+9"') for minute in "01"]
    rows = [HEADER, ["Ridge", (124, "00000"), *in_japan], [None, "Tern", 202803040900, 202803040910]]
    assert windows(xls(rows, merge_and_hide)) == [f"Ridge 00124 {SHOWN}", f"Ridge Tern {SHOWN}"]
    assert "sheet 'Draft' is hidden, so it is not read" in caplog.text
    assert "hidden rows are read like the others: 3" in caplog.text


def test_an_xls_keeps_its_errors(refusal):
    rows = [[*HEADER, "at"], ["Ridge", "Tern", *SPAN], ["Ridge", "Tern", *SPAN, (1e12, "d/m/yy")]]
    message = refusal(xls(rows, lambda sheet: sheet.row(1).set_cell_error(4, "#N/A!")))
    assert "line 2: at: '#N/A'" in message
    assert "line 3: at: '#VALUE!'" in message


def test_a_workbook_that_cannot_be_read_says_why(refusal):
    compound_file = b"\xd0\xcf\x11\xe0" + bytes(600)
    assert "not a readable xlsx, xls or ods workbook" in refusal(compound_file)
    assert "not a readable xlsx, xls or ods workbook" in refusal(xlsx([HEADER])[:-30])
    assert "password-protected" in refusal(compound_file + "EncryptedPackage".encode("utf-16-le"))


def task_rows(header, cell):
    return [["id", "spacecraft", "earliest", "latest", header], ["scan", "Tern", "2028-03-04", "2028-05-04", cell]]


@pytest.mark.parametrize(
    ("header", "value", "number_format", "text", "seconds"),
    [
        ("duration (min)", time(12, 30), "h:mm", "12:30", None),
        ("duration", timedelta(hours=25, minutes=30), "[h]:mm", "25:30", None),
        ("duration (mm:ss)", time(12, 30), "h:mm", "12:30", 750),
        ("duration (h)", time(1, 30), "h:mm", "1:30", 5400),
        ("duration (min)", time(0, 12, 30), "hh:mm:ss", "00:12:30", 750),
        ("duration (min)", time(12, 30), "mm:ss", "30:00", None),
        ("duration", 1.25, "h:mm:ss", "30:00:00", 108_000),
        ("duration", 1.25, "[h]:mm:ss", "30:00:00", 108_000),
        ("duration", datetime.fromisoformat("1900-01-03 01:00"), "d h:mm:ss", "3:01:00:00", 73 * 3600),
        ("duration", 12.5, '0.0 "min"', "12.5 min", 750),
        ("duration", 2, r"0\ \h", "2 h", 7200),
        ("duration (h)", 0.5, "0%", "50%", None),
        ("duration (s)", True, "General", "TRUE", None),
    ],
)
def test_a_cell_reads_as_its_text_would_in_csv(read, header, value, number_format, text, seconds):
    def set_format(sheet):
        sheet["E2"].number_format = number_format

    def duration_in(file):
        try:
            return read(file)[0].task.duration_s
        except BadInput as refusal:
            assert "datetime" not in str(refusal)
            return None

    as_csv = "\n".join(map(",".join, task_rows(header, text)))
    assert duration_in(xlsx(task_rows(header, value), set_format)) == duration_in(as_csv) == seconds
    assert duration_in(xls(task_rows(header, (value, number_format)))) == seconds


def test_a_long_duration_in_a_workbook_that_counts_from_1904(read):
    def count_from_1904(sheet):
        sheet.parent.epoch, sheet["E2"].number_format = CALENDAR_MAC_1904, "h:mm:ss"

    assert read(xlsx(task_rows("duration", 1.25), count_from_1904))[0].task.duration_s == 108_000
    book = xls(task_rows("duration", (1.25, "h:mm:ss")), lambda sheet: sheet.parent.set_dates_1904(True))
    assert read(book)[0].task.duration_s == 108_000


def ods_cell(kind, value, shown, more=""):
    name = {"float": "value", "percentage": "value"}.get(kind, f"{kind}-value")
    attributes = f'office:value-type="{kind}" office:{name}="{value}" {more}'
    return f"<table:table-cell {attributes}><text:p>{shown}</text:p></table:table-cell>"


@pytest.mark.parametrize(
    ("kind", "value", "shown", "seconds"),
    [
        ("time", "PT12H30M00S", "12:30", None),
        ("time", "PT12H30M00S", "12:30 min", None),
        ("time", "PT00H45M00S", "00:45", None),
        ("time", "PT12H30M00S", "30:00", None),
        ("time", "PT00H12M30S", "12:30", 750),
        ("time", "PT12H30M00S", "12:30:00", 45_000),
        ("float", "12.5", "13 min", 750),
        ("float", "1200", "1.2E+03", 1200),
        ("percentage", "0.5", "50%", None),
    ],
)
def test_what_an_ods_cell_shows_counts(read, refusal, kind, value, shown, seconds):
    book = ods(task_rows("duration (s)", ods_cell(kind, value, shown)))
    assert read(book)[0].task.duration_s == seconds if seconds else "line 2: duration (s): " in refusal(book)


def test_an_ods_keeps_its_zeros_zones_errors_and_repeated_cells(windows, refusal):
    names = ods_cell("float", 124, "00124", 'table:number-columns-repeated="2"')
    start = ods_cell("date", "2028-03-04T18:00:00", "4 Mar 2028 18:00 UTC+9")
    end = ods_cell("date", "2028-03-04T18:10:00", "3/4/28 6:10 PM")
    assert windows(ods([HEADER, [names, start, end]])) == [f"00124 00124 {SHOWN}"]
    error = ods_cell("string", "", "#N/A")
    assert "'#N/A' is not a time" in refusal(ods([[*HEADER, "at"], ["Ridge", "Tern", *SPAN, error]]))


def test_a_whole_number_reads_alike_with_and_without_decimals(read, windows):
    digits = "202803040900", "202803040910"
    book = ods([HEADER, ["Ridge", "Tern", *(ods_cell("float", time, time) for time in digits)]])
    table = ",".join(HEADER) + "\nRidge,Tern,{}.0,{}.0".format(*digits)
    assert windows(book) == windows(table) == [f"Ridge Tern {SHOWN}"]
    header, row = task_rows("duration (s)", "60")
    assert read(ods([[*header, "pinned"], [*row, ods_cell("float", 1, 1)]]))[0].task.pinned


def test_minutes_that_a_spreadsheet_turned_into_hours_get_a_warning(read, caplog):
    read(xlsx(task_rows("duration (min)", timedelta(hours=25, minutes=30))))
    assert "25:30:00 is read as 25 hours" in caplog.text


def test_a_number_keeps_the_zeros_that_it_shows(windows):
    def pad(sheet):
        sheet["B2"].number_format = "00000"

    assert windows(xlsx([HEADER, ["Ridge", 124, *SPAN]], pad)) == [f"Ridge 00124 {SHOWN}"]


@pytest.mark.parametrize("state", ["hidden", "veryHidden"])
def test_what_is_hidden_is_named(windows, caplog, state):
    def hide(sheet):
        sheet.parent.copy_worksheet(sheet).sheet_state = state
        sheet.row_dimensions[2].hidden = True

    assert windows(xlsx([HEADER, ["Ridge", "Tern", *SPAN]], hide)) == [f"Ridge Tern {SHOWN}"]
    assert "sheet 'Sheet Copy' is hidden, so it is not read" in caplog.text
    assert "hidden rows are read like the others: 2" in caplog.text
