"""What the add-in says of the calling cell and of each range. `QxlCells.cls` writes these, in this order."""

from pathlib import Path
from typing import Any, NamedTuple

from qxl.formulas.cache import CACHE
from qxl.formulas.journal import JOURNAL, Caller
from qxl.hosts.excel.conversion import read_rows
from qxl.intake.cells import CellError, Context, Range
from qxl.intake.sources import cells_digest
from qxl.model.errors import InputError

# Excel hands each formula its range afresh. One this long is hashed as it comes, and converted only if new.
_MANY_ROWS = 1_000


class Site(NamedTuple):
    """The first cell of a formula. `rows` and `columns` are the size of its fixed block, if it has one."""

    book: str = ""
    folder: str = ""
    date_1904: bool = False
    sheet: str = ""
    row: int = 0
    column: int = 0
    formula: str = ""
    rows: int = 1
    columns: int = 1
    calculation: int = 0

    @property
    def caller(self) -> Caller | None:
        if not self.sheet:
            return None
        return Caller(self.book, self.sheet, self.row, self.column, self.formula, self.calculation)

    @property
    def context(self) -> Context:
        on_disk = self.folder and "://" not in self.folder
        return Context(True, Path(self.folder) if on_disk else None, 1904 if self.date_1904 else 1900)


class Origin(NamedTuple):
    """A range. It has a `header` if it is the body of a Table, and a `corner` if that may have a reason."""

    first_row: int = 1
    areas: int = 1
    date_1904: bool = False
    header: tuple[str, ...] | None = None
    corner: tuple[Any, ...] | None = None

    @property
    def caller(self) -> Caller | None:
        return Site(*self.corner).caller if self.corner else None

    def read(self, raw: Any, name: str, site: Site, *, as_table: bool) -> Range:
        if self.areas > 1:
            raise InputError(f"{name} is {self.areas} separate ranges. Give one block of cells.")
        if self.date_1904 != site.date_1904:
            raise InputError(
                f"{name} is in a workbook with another date system, so its dates would be four years out. "
                "Put the formula in that workbook, or give the file's path."
            )
        header = self.header if as_table else None
        if not isinstance(raw, tuple) or len(raw) < _MANY_ROWS or self.caller:
            return self._cells(raw, header)
        digest = cells_digest((header, raw))
        return CACHE.get(("range", digest, self.first_row), lambda: self._cells(raw, header, digest))

    def _cells(self, raw: Any, header: tuple[str, ...] | None, digest: bytes | None = None) -> Range:
        rows = read_rows(raw)
        if self.caller and rows[0][0] == CellError("#VALUE!"):
            rows[0] = [CellError("#VALUE!", JOURNAL.reason(self.caller)), *rows[0][1:]]
        if header:
            return Range([list(header), *rows], self.first_row - 1, digest)
        return Range(rows, self.first_row, digest)
