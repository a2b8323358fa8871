"""A book as an xlsx file, with each formula's result stored beside it."""

import datetime as dt
import math
from pathlib import Path
from typing import Any

import xlsxwriter
from xlsxwriter.utility import xl_rowcol_to_cell

from qxl.intake.cells import CellError, is_na
from qxl.reports.book.books import Book
from qxl.reports.book.columns import DATE, GENERAL, TEXT
from qxl.reports.book.data_sheet import DataSheet
from qxl.reports.book.expressions import BLANK
from qxl.reports.book.grid import Cell, sheet_prefix
from qxl.reports.book.native_charts import native_chart
from qxl.reports.book.pages import LINE, Page
from qxl.reports.book.styles import ALARM, FONT, MUTED, RULE, STYLES
from qxl.reports.book.tables import Table
from qxl.reports.book.worksheets import BulkSheet, ResultSheet, Stored
from qxl.reports.files import replacing

_A4 = 9
_PRINTABLE = 523, 748  # its width and height within the margins, in points
_NEWEST_ENGINE = 191029  # Excel recalculates on opening what an older one stored, add-in or not
_PRINTED_DATA_ROWS = 45


def write_book(book: Book, path: Path) -> None:
    """An existing file is replaced only once the new one is whole."""
    with replacing(path) as draft, draft.open("wb") as file:
        workbook = xlsxwriter.Workbook(file, {"default_format_properties": FONT})
        workbook.set_calc_mode("auto", _NEWEST_ENGINE)
        workbook.calc_on_load = False
        workbook.set_properties(
            {"title": book.title, "created": dt.datetime(2000, 1, 1)}
        )  # so equal input, equal file
        writer = _Writer(workbook, book)
        for sheet in book.sheets.values():
            if isinstance(sheet, Page):
                writer.page(sheet)
            elif isinstance(sheet, DataSheet):
                writer.data(sheet)
        for name, formula in book.names.items():
            workbook.define_name(name, f"={formula}")
        workbook.close()


def _pixels(width: float) -> int:
    return int(width * 7 + 0.5) + 5


def _pages_tall(page: Page) -> int:
    """The pages that it takes at the scale that fits its width, less one if shrinking a little saves it."""
    height = sum(page.heights.get(row, LINE) for row in range(page.printed_rows))
    scale = min(1, _PRINTABLE[0] / (0.75 * sum(map(_pixels, page.widths))))
    return math.ceil(0.85 * height * scale / _PRINTABLE[1])


class _Writer:
    def __init__(self, workbook: Any, book: Book) -> None:
        self.workbook, self.book = workbook, book
        self._formats: dict[tuple[str, str], Any] = {}

    def _format(self, style: str, number_format: str = GENERAL) -> Any:
        if (style, number_format) not in self._formats:
            code = number_format.removeprefix(TEXT) or GENERAL
            self._formats[style, number_format] = self.workbook.add_format(
                {**STYLES.get(style, {}), "num_format": code}
            )
        return self._formats[style, number_format]

    def _add(self, name: str, kind: type, pages_tall: int) -> Any:
        sheet = self.workbook.add_worksheet(name, worksheet_class=kind)
        sheet.set_paper(_A4)
        sheet.set_margins(0.5, 0.5, 0.6, 0.7)
        sheet.center_horizontally()
        sheet.fit_to_pages(1, pages_tall)
        sheet.set_footer(f"&L&8 {self.book.title.replace('&', '&&')[:100]}&C&8 &A&R&8 &P / &N")
        return sheet

    def page(self, page: Page) -> None:
        sheet = self._add(page.name, ResultSheet, 0 if page.breaks else _pages_tall(page))
        sheet.hide_gridlines(2)
        printed = len(page.widths)
        for place, width in enumerate(page.widths):
            sheet.set_column(place, place, width)
        sheet.set_column(printed, printed + page.workings.width, 13)
        for row in range(max(page.row, 1 + max(row for row, _ in page.cells))):
            sheet.set_row(row, page.heights.get(row, LINE))
        for (row, column), cell in page.cells.items():
            self._cell(sheet, page, row, column, cell)
        self._conditional_formats(sheet, page)
        width = sum(map(_pixels, page.widths))
        for placed in page.charts:
            native = native_chart(self.workbook, self.book, placed)
            native.set_size(
                {"width": width // placed.across - 8, "height": int(placed.rows * LINE * 4 / 3) - 8}
            )
            where = {"x_offset": placed.place * width // placed.across + 2, "y_offset": 4}
            sheet.insert_chart(placed.row, 0, native, {**where, "description": placed.chart.y_title})
        sheet.print_area(0, 0, page.printed_rows - 1, printed - 1)
        sheet.set_h_pagebreaks(page.breaks)
        if page.header_rows:
            sheet.repeat_rows(*page.header_rows)
        sheet.freeze_panes(1, 0)

    def _cell(self, sheet: Any, page: Page, row: int, column: int, cell: Cell) -> None:
        look = self._format(cell.style, cell.format)
        if cell.span > 1:
            sheet.merge_range(row, column, row, column + cell.span - 1, "", look)
        if cell.validation:
            sheet.data_validation(row, column, row, column, dict(cell.validation))
        if cell.formula:
            corner = xl_rowcol_to_cell(row, column)
            block = (
                cell.block
                and f"{corner}:{xl_rowcol_to_cell(row + cell.block[0] - 1, column + cell.block[1] - 1)}"
            )
            sheet.store(
                row,
                column,
                Stored(cell.value, cell.formula.replace(sheet_prefix(page.name), ""), block, look),
            )
        else:  # padding is stored as blanks, for readers that cannot hide it
            self._constant(
                sheet, row, column, None if is_na(cell.value) or cell.value == "" else cell.value, look
            )

    def _constant(self, sheet: Any, row: int, column: int, value: Any, look: Any) -> None:
        if isinstance(value, str):
            sheet.write_string(row, column, value, look)
        elif isinstance(value, CellError):
            sheet.store(row, column, Stored(value, None, None, look))
        else:
            sheet.write(row, column, value, look)

    def _conditional_formats(self, sheet: Any, page: Page) -> None:
        def when(test: str, *corners: int, **look: Any) -> None:
            rule = {"type": "formula", "criteria": f"={test}", "format": self.workbook.add_format(look)}
            sheet.conditional_format(*corners, rule)

        def body(table: Table) -> tuple[int, int, int, int]:
            return table.top + 1, table.left, table.top + table.height, table.left + len(table.columns) - 1

        for table in page.workings.padded:  # once recalculated, a block holds #N/A below its result
            when(f"ISNA({xl_rowcol_to_cell(table.top + 1, table.left)})", *body(table), font_color="#FFFFFF")
        for table in page.ruled:
            key = xl_rowcol_to_cell(table.top + 1, table.left, col_abs=True)
            when(f"{key}<>{BLANK}", *body(table), bottom=1, bottom_color=RULE)
        for top, left, bottom, right, limit in page.alarms:
            test = f"{xl_rowcol_to_cell(top, left)}<{limit.removeprefix(sheet_prefix(page.name))}"
            when(test, top, left, bottom, right, font_color=ALARM, bold=True)

    def data(self, data: DataSheet) -> None:
        sheet = self._add(data.name, BulkSheet, 1)
        looks = [
            self._format("body", DATE if place in data.date_columns else GENERAL)
            for place in range(data.width)
        ]
        widths = []
        for place, look in enumerate(looks):
            longest = max(
                len(f"{row[place]:.10g}" if isinstance(row[place], float) else str(row[place] or ""))
                for row in data.rows[:200]
            )
            widths.append(min(40, max(11, longest + 3)))
            sheet.set_column(place, place, widths[-1], look)
        sheet.hold(data.rows, looks, data.header_row, self._format("header"))
        top = 0 if data.header_row is None else data.header_row + 1
        if top:
            sheet.freeze_panes(top, 0)
        sheet.set_column(data.width, data.width, 40)
        box = {"width": 255, "height": 190, "x_offset": 14, "y_offset": 6, "line": {"color": RULE}}
        sheet.insert_textbox(
            top,
            data.width,
            data.how_to_read,
            {**box, "font": {"name": "Calibri", "size": 10, "color": MUTED}},
        )
        sheet.print_area(0, 0, top + _PRINTED_DATA_ROWS, data.width)
        sheet.set_tab_color("#F2C94C")
