"""LibreOffice's services, and its open workbooks."""

import os
from pathlib import Path

import uno

_DATE_SYSTEMS = {(1899, 12, 30): 1900, (1904, 1, 1): 1904}


class Failure(Exception):
    """A reason that the user is shown."""


def service(name):
    context = uno.getComponentContext()
    return context.ServiceManager.createInstanceWithContext(name, context)


def properties(**values):
    return tuple(
        uno.createUnoStruct("com.sun.star.beans.PropertyValue", Name=name, Handle=0, Value=value, State=0)
        for name, value in values.items()
    )


def open_books():
    """Unlike the desktop's list, this one has a workbook that is still loading."""
    documents = service("com.sun.star.frame.GlobalEventBroadcaster").createEnumeration()
    return [book for book in documents if book.supportsService("com.sun.star.sheet.SpreadsheetDocument")]


def book_of(area, books):
    """A range does not name its workbook, but each sheet has one drawing page, which can be compared."""
    if len(books) == 1:
        return books[0]
    number, page = area.RangeAddress.Sheet, area.Spreadsheet.DrawPage
    return next(book for book in books if number < book.Sheets.Count and book.Sheets[number].DrawPage == page)


def path_of(url):
    return Path(uno.fileUrlToSystemPath(url)) if url.startswith("file:") else None


def context_of(book):
    """The workbook's folder and date system."""
    path = path_of(book.URL)
    for argument in book.Args:
        if argument.Name == "DocumentBaseURL":  # a copy that stands in for a workbook elsewhere
            path = path_of(argument.Value) or path
    zero = book.NullDate
    if (zero.Year, zero.Month, zero.Day) not in _DATE_SYSTEMS:
        raise Failure(
            "This workbook counts dates from 1900-01-01. Choose 1899-12-30 in Options, Calc, Calculate."
        )
    return path and os.fspath(path.parent), _DATE_SYSTEMS[zero.Year, zero.Month, zero.Day]
