"""Reading a written workbook back, as another program would."""

import openpyxl
from openpyxl.utils import range_boundaries


class Stored:
    def __init__(self, path):
        self.values = openpyxl.load_workbook(path, data_only=True)

    def __getitem__(self, name):
        ((sheet, cell),) = self.values.defined_names[name].destinations
        return self.values[sheet][cell.replace("$", "")].value

    def printed(self, sheet):
        """The rows within a sheet's print area, without their blank cells."""
        left, top, right, bottom = range_boundaries(self.values[sheet].print_area.rpartition("!")[2])
        rows = self.values[sheet].iter_rows(top, bottom, left, right, values_only=True)
        return [cells for row in rows if (cells := [cell for cell in row if cell not in (None, " ")])]

    def text(self, sheet):
        return "\n".join(str(cell) for row in self.printed(sheet) for cell in row)

    def errors(self):
        return [
            f"{sheet.title}!{cell.coordinate}"
            for sheet in self.values
            for row in sheet
            for cell in row
            if cell.data_type == "e"
        ]


def formulas_of(path):
    """The text of every formula, by sheet and cell."""
    return {
        (sheet.title, cell.coordinate): getattr(cell.value, "text", cell.value)
        for sheet in openpyxl.load_workbook(path)
        for row in sheet
        for cell in row
        if cell.data_type == "f"
    }
