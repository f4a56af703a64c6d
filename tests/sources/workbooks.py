"""Workbooks as bytes."""

import io
import zipfile
from datetime import datetime, time, timedelta

import openpyxl
import xlwt
from openpyxl.utils.datetime import to_excel


def xlsx(rows, change=lambda sheet: None):
    book, file = openpyxl.Workbook(), io.BytesIO()
    for row in rows:
        book.active.append(row)
    change(book.active)
    book.save(file)
    return file.getvalue()


def xls(rows, change=lambda sheet: None):
    """A cell may be a pair of its value and its number format."""
    book, file = xlwt.Workbook(), io.BytesIO()
    sheet = book.add_sheet("Sheet", cell_overwrite_ok=True)
    for line, row in enumerate(rows):
        for column, cell in enumerate(row):
            value, number_format = cell if isinstance(cell, tuple) else (cell, "General")
            number = to_excel(value) if isinstance(value, datetime | time | timedelta) else value
            sheet.write(line, column, number, xlwt.easyxf(num_format_str=number_format))
    change(sheet)
    book.save(file)
    return file.getvalue()


def ods(rows):
    """With the million empty rows that an office program writes after a formatted column."""
    cell = '<table:table-cell office:value-type="string"><text:p>{}</text:p></table:table-cell>'
    cells = ("".join(text if text.startswith("<") else cell.format(text) for text in row) for row in rows)
    body = "".join(f"<table:table-row>{row}</table:table-row>" for row in cells)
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
