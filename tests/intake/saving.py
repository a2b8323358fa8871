"""The forms in which people save a table. Each writes a DataFrame to a path."""

import struct
import subprocess
import zipfile

import pandas as pd
import xlsxwriter

from qxl.intake.cells import CellError

FRENCH_MONTHS = [
    "janv.",
    "févr.",
    "mars",
    "avr.",
    "mai",
    "juin",
    "juil.",
    "août",
    "sept.",
    "oct.",
    "nov.",
    "déc.",
]


def dates_as(frame, write):
    dated = frame.select_dtypes("datetime")
    return frame.assign(**{name: dated[name].map(write, na_action="ignore").astype(object) for name in dated})


def serial(zero):
    return lambda date: (date - pd.Timestamp(zero)).days


def as_cells(frame):
    return [list(frame), *frame.astype(object).where(frame.notna(), None).to_numpy().tolist()]


def text(encoding="utf-8", before="", after="", change=lambda frame: frame, **options):
    def save(frame, path):
        options.setdefault("lineterminator", "\n")
        path.write_bytes((before + change(frame).to_csv(index=False, **options) + after).encode(encoding))

    return save


def _grouped(thousands, mark, around="{}"):
    def write(number):
        return around.format(f"{number:,}".translate({44: thousands, 46: mark}))

    return lambda frame: frame.assign(
        **{
            name: frame[name].astype(float).map(write)
            for name in ("amount", "exposure", "lx")
            if name in frame
        }
    )


def _untidy(frame):
    spaced = frame.astype(str).where(frame.notna(), "").map(lambda cell: f" {cell.lower()}\xa0")
    spaced.insert(1, "", "")
    blank = pd.DataFrame("", index=[2.5], columns=spaced.columns)
    return pd.concat([spaced, blank]).sort_index().rename(columns=lambda name: f" {name.upper()} ")


def xlsx(sheets, path, **options):
    with xlsxwriter.Workbook(path, {"default_date_format": "dd/mm/yyyy", **options}) as book:
        for name, cells in sheets.items():
            sheet = book.add_worksheet(name)
            for row, values in enumerate(cells):
                for column, cell in enumerate(values):
                    if isinstance(cell, CellError):
                        sheet.write_formula(row, column, "=NA()", None, cell.code)
                    else:
                        sheet.write(row, column, cell)


def _record(kind, content=b""):
    def packed(number):
        return bytes([number]) if number < 128 else bytes([number & 127 | 128]) + packed(number >> 7)

    return packed(kind) + packed(len(content)) + content


def _wide(words):
    return struct.pack("<I", len(words)) + words.encode("utf-16-le")


def _binary_cell(column, cell):
    start = struct.pack("<II", column, 0)
    if isinstance(cell, CellError):
        return _record(3, start + b"\x2a")
    return (
        _record(6, start + _wide(cell))
        if isinstance(cell, str)
        else _record(5, start + struct.pack("<d", cell))
    )


def xlsb(cells, path, in_1904=False):
    """The least that the format's specification asks for, since no free program writes it."""
    book = _record(131) + _record(153, struct.pack("<II", in_1904, 0) + _wide("")) + _record(143)
    book += (
        _record(156, struct.pack("<II", 0, 1) + _wide("rId1") + _wide("Data")) + _record(144) + _record(132)
    )
    sheet = (
        _record(129)
        + _record(148, struct.pack("<4I", 0, len(cells) - 1, 0, len(cells[0]) - 1))
        + _record(145)
    )
    for number, row in enumerate(cells):
        sheet += _record(0, struct.pack("<IIH", number, 0, 300) + bytes(7))
        sheet += b"".join(_binary_cell(column, cell) for column, cell in enumerate(row) if cell is not None)
    link = (
        '<Relationships xmlns="http://schemas.openxmlformats.org/package/2006/relationships"><Relationship '
        'Id="rId1" Type="http://schemas.openxmlformats.org/officeDocument/2006/relationships/{}" '
        'Target="{}"/>'
        "</Relationships>"
    )
    with zipfile.ZipFile(path, "w") as package:
        package.writestr("_rels/.rels", link.format("officeDocument", "xl/workbook.bin"))
        package.writestr("xl/_rels/workbook.bin.rels", link.format("worksheet", "worksheets/sheet1.bin"))
        package.writestr("xl/workbook.bin", book)
        package.writestr("xl/worksheets/sheet1.bin", sheet + _record(146) + _record(130))


def converted(soffice, paths, suffix):
    """The same workbooks, saved again by LibreOffice."""
    folder = paths[0].parent
    profile = f"-env:UserInstallation={(folder / 'profile').as_uri()}"
    command = [soffice, profile, "--headless", "--convert-to", suffix, "--outdir", folder, *paths]
    subprocess.run(command, check=True, capture_output=True)
    return [path.with_suffix(f".{suffix}") for path in paths]


def _titled(frame):
    return [
        ["Extract of 31 December"],
        [],
        *([None, *row] for row in as_cells(frame)),
        [],
        [None, "Total", 99],
    ]


FORMS = {
    "marked.csv": text("utf-8-sig", lineterminator="\r\n"),
    "unicode.txt": text("utf-16", sep="\t", date_format="%m/%d/%Y"),
    "unmarked.txt": text("utf-16-be", sep="|", date_format="%d.%m.%Y"),
    "windows.csv": text(
        "cp1252", sep=";", decimal=",", date_format="%d/%m/%Y %H:%M", change=_grouped("\xa0", ",", "{} €")
    ),
    "german.csv": text(sep=";", decimal=",", change=_grouped(".", ",")),
    "dollars.csv": text(change=_grouped(",", ".", "${}"), date_format="%B %d, %Y"),
    "old-mac.csv": text("mac_roman", lineterminator="\r", date_format="%d-%b-%Y"),
    "declared.csv": text(before="sep=;\n", sep=";", date_format="%Y%m%d"),
    "quoted.csv": text(quoting=1, date_format="%Y-%m-%dT%H:%M:%S"),
    "sas.csv": text(date_format="%d%b%Y:00:00:00", na_rep="."),
    "packed.csv": text(date_format="%d%m%Y", na_rep="NULL"),
    "french.csv": text(
        change=lambda frame: dates_as(frame, lambda d: f"{d.day} {FRENCH_MONTHS[d.month - 1]} {d.year}")
    ),
    "serials.csv": text(change=lambda frame: dates_as(frame, serial("1899-12-30"))),
    "titled.csv": text(before="Extract of 31 December\n\n", after="\nTotal,99\n"),
    "footnote.csv": text(after="\n(300 rows affected)\n\x1a"),
    "untidy.csv": text(change=_untidy),
    "named-wrongly.xls": text(sep="\t"),
    "data.parquet": lambda frame, path: frame.to_parquet(path),
    "titled.xlsx": lambda frame, path: xlsx({"Notes": [["Read me"]], "Data": _titled(frame)}, path),
    "1904.xlsx": lambda frame, path: xlsx(
        {"A": as_cells(dates_as(frame, serial("1904-01-01")))}, path, date_1904=True
    ),
    "text.xlsm": lambda frame, path: xlsx({"A": as_cells(frame.astype(str).where(frame.notna()))}, path),
    "1900.xlsb": lambda frame, path: xlsb(as_cells(dates_as(frame, serial("1899-12-30"))), path),
    "1904.xlsb": lambda frame, path: xlsb(
        as_cells(dates_as(frame, serial("1904-01-01"))), path, in_1904=True
    ),
}
