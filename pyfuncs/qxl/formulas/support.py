"""Support."""

from typing import Annotated, Any

from qxl.formulas.declaration import Argument
from qxl.formulas.journal import NOTHING, Explanation
from qxl.formulas.registry import formula
from qxl.intake.cells import CellError, clean, is_na
from qxl.intake.sources import as_rows
from qxl.version import __version__

__all__ = ["qxl_version", "qxl_why"]


def _explanation(given: Any) -> str:
    """Where the host cannot say which cell it is, its values are all there is to go by."""
    if isinstance(given, Explanation):
        return given.text
    corner, below, *_ = *(clean(row[0]) for row in as_rows(given)[:2] if row), None, None
    if not isinstance(corner, CellError):
        return "This value is not a failure. For a formula's notes, give its cell, or use Explain."
    if corner.reason:
        return corner.reason
    if is_na(corner):
        return "#N/A is a value that does not exist, such as the rate at an age with no exposure."
    return below if isinstance(below, str) else f"The error {corner} came with no reason. Give its own cell."


@formula
def qxl_why(
    cell: Annotated[str, Argument("The cell of a qxl formula, or any cell of its result.", _explanation)] = (
        NOTHING
    ),
) -> str:
    """A cell's failure, with its cause and cure, or else its notes. With no cell, the latest ones.

    It is for workbooks. In Python a failure is an `InputError`, and a note is a warning.
    """
    return cell


@formula
def qxl_version() -> str:
    """The version of qxl that worked out this workbook."""
    return __version__
