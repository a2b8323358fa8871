"""The qxl menu."""

import uno

from qxl_calc.cells import corners, rows_of
from qxl_calc.client import SERVER
from qxl_calc.office import Failure, service
from qxl_calc.recomputing import blocks, cells_in, extent, links, recalculate, results
from qxl_calc.record import RECORD
from qxl_calc.sites import formula_areas
from qxl_calc.stillness import STILL


def recompute():
    book = service("com.sun.star.frame.Desktop").CurrentComponent
    try:
        text = what_moves(book)
    except Failure as failure:
        text = str(failure)
    show(book, "Recompute", text)


def explain():
    book = service("com.sun.star.frame.Desktop").CurrentComponent
    selection = book.CurrentSelection
    if selection.supportsService("com.sun.star.sheet.SheetCellRange"):
        show(book, "Explain", RECORD.explain(book, selection.getCellByPosition(0, 0)))
    else:
        show(book, "Explain", "Select the cell of a qxl formula first.")


def what_moves(book):
    areas = formula_areas(book)
    before = [cell for _, area, _ in areas for cell in cells_in(area, rows_of(area))]
    with STILL.of(book):
        recalculate(book)
        after = [cell for _, area, _ in areas for cell in cells_in(area, results(book, area))]
    named = [(name.Name, name.ReferredCells) for name in book.NamedRanges]
    names = [
        cells_in(area, [[name]])[0]
        for name, area in named
        if area and corners(area)[1:3] == corners(area)[3:]
    ]
    content = {
        "title": book.Title,
        "before": before,
        "after": after,
        "names": names,
        "blocks": [extent(block) for block in blocks(areas)],
    }
    text = SERVER.post("/changes", content)["text"]
    if linked := ", ".join(links(book)):
        text += f"\nCells that refer to {linked} were not read again. Update them in Edit, Links, first."
    return text


def show(book, title, text):
    window = book.CurrentController.Frame.ContainerWindow
    kind = uno.Enum("com.sun.star.awt.MessageBoxType", "INFOBOX")
    window.Toolkit.createMessageBox(window, kind, 1, f"qxl: {title}", text).execute()
