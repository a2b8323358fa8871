"""The inputs of a workbook: a row each, with its name, its value and what it does."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from qxl.reports.book import Page
from qxl.reports.book.columns import GENERAL

WIDTHS = (25, 18, 24, 50)
Validation = Mapping[str, Any]


def between(low: float, high: float, *, whole: bool = False) -> Validation:
    kind = "integer" if whole else "decimal"
    return {
        "validate": kind,
        "criteria": "between",
        "minimum": low,
        "maximum": high,
        "error_message": f"{low:g} … {high:g}",
    }


def one_of(*choices: str, or_other: bool = False) -> Validation:
    return {"validate": "list", "source": list(choices), "show_error": not or_other}


A_DATE: Validation = {"validate": "date", "criteria": ">", "value": 61}


@dataclass(frozen=True)
class Setting:
    name: str  # of the option, or the name defined for the cell
    label: str
    value: Any
    help: str
    format: str = GENERAL
    validation: Validation | None = None


def named_inputs(page: Page, title: str, settings: Sequence[Setting]) -> dict[str, str]:
    """Inputs that formulas refer to by name. Gives the address of each."""
    _header(page, title, page.book.say("Name in formulas", "Nom défini"))
    cells = {setting.name: _row(page, setting) for setting in settings}
    page.book.names.update(cells)
    return cells


def option_range(
    page: Page, title: str, name: str, settings: Sequence[Setting], spare: int = 3
) -> dict[str, str]:
    """Two columns of options and values, under one name, with spare rows for more."""
    say = page.book.say
    _header(page, title, "Option")
    top = page.row
    cells = {setting.name: _row(page, setting) for setting in settings}
    for place in range(spare):
        page.put(0, None if place else say("Other options", "Autres options"), "label")
        page.put(1, None, "input")
        page.put(2, None, "input")
        page.put(
            3,
            None
            if place
            else say("Any option's name, then its value.", "Le nom d'une option, puis sa valeur."),
            "help",
        )
        page.row += 1
    page.book.names[name] = page.address(top, 1, page.row - 1, 2)
    return cells


def _header(page: Page, title: str, second: str) -> None:
    page.heading(title)
    say = page.book.say
    for place, label in enumerate(
        (say("Setting", "Paramètre"), second, say("Value", "Valeur"), say("Meaning", "Signification"))
    ):
        page.put(place, label, "header_left")
    page.row += 1


def _row(page: Page, setting: Setting) -> str:
    page.put(0, setting.label, "label")
    page.put(1, setting.name, "help")
    address = page.put(2, setting.value, "input", setting.format, validation=setting.validation)
    page.put(3, setting.help, "help")
    for text, width in (
        (setting.label, WIDTHS[0]),
        (str(setting.value), WIDTHS[2]),
        (setting.help, 1.1 * WIDTHS[3]),
    ):
        page.fit(text, width - 2)
    page.row += 1
    return address
