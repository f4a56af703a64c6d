import io
import tracemalloc
import zipfile

import openpyxl
from openpyxl.styles import Font

HEADER = ["antenna", "spacecraft", "start", "end"]
SPAN, SHOWN = ["2028-03-04 09:00", "2028-03-04 09:10"], "04T09:00:00 04T09:10:00"


def xlsx(rows, change=lambda sheet: None):
    book, file = openpyxl.Workbook(), io.BytesIO()
    for row in rows:
        book.active.append(row)
    change(book.active)
    book.save(file)
    return file.getvalue()


def ods(rows):
    """With the million empty rows that an office program writes after a formatted column."""
    cell = '<table:table-cell office:value-type="string"><text:p>{}</text:p></table:table-cell>'
    body = "".join(f"<table:table-row>{''.join(map(cell.format, row))}</table:table-row>" for row in rows)
    body += '<table:table-row table:number-rows-repeated="1048000"><table:table-cell table:number-columns-repeated="1024"/></table:table-row>'  # noqa: E501
    spaces = " ".join(f'xmlns:{n}="urn:oasis:names:tc:opendocument:xmlns:{n}:1.0"' for n in ("office", "table", "text"))
    sheet = f'<office:spreadsheet><table:table table:name="Passes">{body}</table:table></office:spreadsheet>'
    file = io.BytesIO()
    with zipfile.ZipFile(file, "w") as archive:
        archive.writestr("mimetype", "application/vnd.oasis.opendocument.spreadsheet")
        archive.writestr("META-INF/manifest.xml", "<manifest/>")
        content = f"<office:document-content {spaces}><office:body>{sheet}</office:body></office:document-content>"
        archive.writestr("content.xml", content)
    return file.getvalue()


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


def test_a_workbook_that_cannot_be_read_says_why(refusal):
    compound_file = b"\xd0\xcf\x11\xe0" + bytes(600)
    assert "not a readable xlsx, xls or ods workbook" in refusal(compound_file)
    assert "not a readable xlsx, xls or ods workbook" in refusal(xlsx([HEADER])[:-30])
    assert "password-protected" in refusal(compound_file + "EncryptedPackage".encode("utf-16-le"))
