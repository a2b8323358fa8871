"""Two kinds of worksheet that XlsxWriter lacks. They reach into it, so pyproject.toml holds its version."""

from typing import Any, NamedTuple

from xlsxwriter.utility import xl_col_to_name, xl_rowcol_to_cell
from xlsxwriter.worksheet import Worksheet

from qxl.intake.cells import CellError
from qxl.reports.evaluation.values import Rows

_ERRORS = ("#N/A", "#VALUE!", "#DIV/0!", "#REF!", "#NAME?", "#NUM!", "#NULL!")
_LONGEST_TEXT = 32_767


def _code(error: CellError) -> str:
    return error.code if error.code in _ERRORS else "#VALUE!"


class Stored(NamedTuple):
    """What XlsxWriter cannot store itself: an error with no formula, or a formula's result of any type."""

    value: Any
    formula: str | None
    block: str | None
    format: Any


class ResultSheet(Worksheet):  # type: ignore[misc]
    def store(self, row: int, column: int, stored: Stored) -> None:
        self.write_number(row, column, 0, stored.format)  # so that the sheet's extent counts the cell
        self.table[row][column] = stored

    def _write_cell(self, row: int, col: int, cell: Any) -> None:
        if not isinstance(cell, Stored):
            return super()._write_cell(row, col, cell)
        value = cell.value
        if isinstance(value, CellError):
            kind, text = "e", _code(value)
        elif isinstance(value, str):
            kind, text = "str", self._escape_control_characters(value)
        else:
            kind, text = ("b", str(int(value))) if isinstance(value, bool) else ("n", repr(float(value)))
        self._xml_start_tag(
            "c", [("r", xl_rowcol_to_cell(row, col)), ("s", cell.format._get_xf_index()), ("t", kind)]
        )
        if cell.formula:
            self._xml_data_element(
                "f", cell.formula, [("t", "array"), ("ref", cell.block)] if cell.block else []
            )
        self._xml_data_element("v", text, [("xml:space", "preserve")] if text != text.strip() else [])
        return self._xml_end_tag("c")


class BulkSheet(Worksheet):  # type: ignore[misc]
    """Rows of plain values, written several times faster than cell by cell."""

    def hold(self, rows: Rows, formats: list[Any], header_row: int | None, header: Any) -> None:
        self._held = rows, formats, header_row, header
        texts = dict.fromkeys(cell for row in rows for cell in row if isinstance(cell, str))
        self._texts = {text: self.str_table._get_shared_string_index(text[:_LONGEST_TEXT]) for text in texts}
        for corner in ((0, 0), (len(rows) - 1, len(formats) - 1)):
            self._check_dimensions(*corner)

    def _write_rows(self) -> None:
        rows, formats, header_row, header = self._held
        starts, header_starts = (
            [
                (f'<c r="{xl_col_to_name(place)}', f'" s="{look._get_xf_index()}"')
                for place, look in enumerate(looks)
            ]
            for looks in (formats, [header] * len(formats))
        )
        for number, row in enumerate(rows, 1):
            cells = [
                f"{start}{number}{style}><v>{value!r}</v></c>"
                if type(value) is float
                else f"{start}{number}{style}{self._other(value)}</v></c>"
                for (start, style), value in zip(
                    header_starts if number - 1 == header_row else starts, row, strict=True
                )
                if value is not None
            ]
            self.fh.write(f'<row r="{number}">{"".join(cells)}</row>')

    def _other(self, value: object) -> str:
        if isinstance(value, CellError):
            return f' t="e"><v>{_code(value)}'
        if isinstance(value, bool):
            return f' t="b"><v>{value:d}'
        return f' t="s"><v>{self._texts[str(value)]}'
