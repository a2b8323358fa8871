"""xls, the format of Excel 97 to 2003."""

import io
from pathlib import Path

from qxl.intake.files.workbook.book import Errors, binary_error


class Xls:
    def __init__(self, path: Path) -> None:
        import xlrd  # type: ignore[import-untyped,unused-ignore]

        try:
            self._book = xlrd.open_workbook(path, logfile=io.StringIO(), ragged_rows=True, use_mmap=False)
        except OSError:
            raise
        except Exception as error:  # xlrd meets damage with assertions and errors of every kind
            raise ValueError(str(error)) from error
        self._error = xlrd.XL_CELL_ERROR
        self.date_system = 1904 if self._book.datemode else 1900

    def extent(self, sheet: str) -> tuple[int, int]:
        return 65_536, 256

    def errors(self, sheet: str) -> Errors:
        cells = self._book.sheet_by_index(self._book.sheet_names().index(sheet))
        for row in range(cells.nrows):
            for column, kind in enumerate(cells.row_types(row)):
                if kind == self._error:
                    yield row, column, binary_error(cells.cell_value(row, column))
