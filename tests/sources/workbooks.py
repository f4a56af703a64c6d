"""Workbooks as bytes."""

import io
import struct
import zipfile

import openpyxl


def xlsx(rows, change=lambda sheet: None):
    book, file = openpyxl.Workbook(), io.BytesIO()
    for row in rows:
        book.active.append(row)
    change(book.active)
    book.save(file)
    return file.getvalue()


def xls(rows):
    """One sheet of texts and numbers, in a compound file with one stream."""

    def record(kind, data=b""):
        return struct.pack("<HH", kind, len(data)) + data

    def begin(kind):
        return record(0x809, struct.pack("<HH12x", 0x600, kind))

    def cell(line, column, value):
        place = struct.pack("<HHH", line, column, 0)
        if isinstance(value, str):
            return record(0x204, place + struct.pack("<HB", len(value), 0) + value.encode())
        return record(0x203, place + struct.pack("<d", value))

    def entry(name, kind, child, sector, size):
        title = f"{name}\0".encode("utf-16-le")
        return struct.pack("<64sHBxiii36xiQ", title, len(title), kind, -1, -1, child, sector, size)

    cells = b"".join(cell(line, *numbered) for line, row in enumerate(rows) for numbered in enumerate(row))
    book = begin(5) + record(0x85, struct.pack("<IHBB", 100, 0, 1, 0) + b"S") + record(0xA)
    stream = (book.ljust(100, b"\0") + begin(0x10) + cells + record(0xA)).ljust(4096, b"\0")
    header = struct.pack("<8s16x5H10xii4xiiiiii", b"\xd0\xcf\x11\xe0\xa1\xb1\x1a\xe1", 62, 3, 0xFFFE, 9, 6, 1, 1, 4096, -2, 0, -2, 0, 0)  # fmt: skip # noqa: E501
    next_sectors = struct.pack("<10i", -3, -2, *range(3, 10), -2)
    directory = entry("Root Entry", 5, 1, -2, 0) + entry("Workbook", 2, -1, 2, 4096)
    return header.ljust(512, b"\xff") + next_sectors.ljust(512, b"\xff") + directory.ljust(512, b"\0") + stream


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
