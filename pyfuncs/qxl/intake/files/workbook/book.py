"""What each zipped format of workbook must tell, beyond the values that calamine reads."""

import posixpath
import zipfile
from collections.abc import Iterable
from typing import Protocol
from xml.etree import ElementTree

from qxl.intake.cells import CellError

Errors = Iterable[tuple[int, int, CellError]]  # each with its row and column, from 0

NO_RESULT = CellError("a formula with no stored result")
_CODES = {0: "#NULL!", 7: "#DIV/0!", 15: "#VALUE!", 23: "#REF!", 29: "#NAME?", 36: "#NUM!", 42: "#N/A"}


class Book(Protocol):
    date_system: int

    def extent(self, sheet: str) -> tuple[int, int]:
        """At least as many rows and columns as hold values."""

    def errors(self, sheet: str) -> Errors: ...


def binary_error(code: int) -> CellError:
    return CellError(_CODES.get(code, "#VALUE!"))


def linked_parts(package: zipfile.ZipFile, workbook: str) -> dict[str, str]:
    """The parts that the workbook part points to, by the name of the link."""
    links = ElementTree.fromstring(package.read(f"xl/_rels/{workbook}.rels"))
    return {
        link.attrib["Id"]: posixpath.normpath(posixpath.join("/xl", link.attrib["Target"])).lstrip("/")
        for link in links
    }
