"""Support."""

from qxl.formulas.registry import formula
from qxl.version import __version__

__all__ = ["qxl_version"]


@formula
def qxl_version() -> str:
    """The version of qxl that worked out this workbook."""
    return __version__
