"""xls, the format of Excel 97 to 2003. xlrd reads it whole, errors included."""

import io
from pathlib import Path
from typing import Any

import xlrd  # type: ignore[import-untyped,unused-ignore]

from qxl.intake.files.workbook.book import binary_error

_FIRST_SOUND_SERIAL, _LAST_SERIAL = 61, 2_900_000


class Xls:
    def __init__(self, path: Path) -> None:
        content = path.read_bytes()
        try:
            _check_chains(xlrd.compdoc.CompDoc(content, logfile=io.StringIO()))
            self._book = xlrd.open_workbook(file_contents=content, logfile=io.StringIO(), ragged_rows=True)
        except Exception as error:  # xlrd meets damage with assertions and errors of every kind
            raise ValueError(str(error)) from error
        self.date_system = 1904 if self._book.datemode else 1900
        self._sheets = {sheet.name: sheet for sheet in self._book.sheets()}
        self.names = list(self._sheets)
        self.shown = [name for name, sheet in self._sheets.items() if not sheet.visibility]

    def rows(self, sheet: str, most: int | None = None) -> list[Any]:
        cells = self._sheets[sheet]
        return [list(map(self._value, cells.row(row))) for row in range(cells.nrows)[:most]]

    def _value(self, cell: Any) -> object:
        if cell.ctype == xlrd.XL_CELL_ERROR:
            return binary_error(cell.value)
        if cell.ctype == xlrd.XL_CELL_DATE and _FIRST_SOUND_SERIAL <= cell.value < _LAST_SERIAL:
            return xlrd.xldate_as_datetime(cell.value, self._book.datemode)
        return bool(cell.value) if cell.ctype == xlrd.XL_CELL_BOOLEAN else cell.value


def _check_chains(document: Any) -> None:
    """A small stream is a chain of sectors, which xlrd would follow for ever if damage made it a ring."""
    for stream in document.dirlist:
        if stream.etype == 2 and 0 < stream.tot_size < document.min_size_std_stream:
            sector, seen = stream.first_SID, set()
            while sector >= 0:
                if sector in seen:
                    raise ValueError("a ring of sectors")
                seen.add(sector)
                sector = document.SSAT[sector]
