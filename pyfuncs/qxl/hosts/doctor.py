"""Whether qxl is ready for use here: each check, with its faults and their cures."""

import math
import platform
import sys
from collections.abc import Callable, Iterable, Iterator

from qxl.formulas.registry import FORMULAS
from qxl.hosts.calc.extension import diagnose_extension
from qxl.hosts.calc.office import WHAT_TO_INSTALL, find_office
from qxl.hosts.excel import diagnosis
from qxl.hosts.excel.places import installed_addin, log_file
from qxl.model.errors import count
from qxl.version import __version__

NO_SPREADSHEET = f"The formulas need Excel on Windows, or LibreOffice Calc. {WHAT_TO_INSTALL}"


def _formulas() -> Iterator[str]:
    """One death among two lives gives 1/2, and the named tables must be readable."""
    lives = [["entry_age", "exit_age", "died"], [60, 60.5, 1], [60, 61, 0]]
    rate = FORMULAS["KM_QX"].call([lives]).value["qx"].iloc[0]
    if not math.isclose(rate, 0.5):
        yield f"KM_QX gives {rate} where 0.5 is right. Do not use this copy: install qxl again."
    FORMULAS["LIFE_TABLE"].call(["TH00-02"])


def examine(only: str | None = None) -> dict[str, list[str]]:
    """`only` is `excel` or `calc`. Without it, each that this computer has."""
    checks: dict[str, Callable[[], Iterable[str]]] = {"The formulas give a known answer": _formulas}
    in_calc = only == "calc" or (only is None and find_office() is not None)
    if only != "calc" and installed_addin() and (diagnosis.excel_is_registered() or not in_calc):
        checks |= diagnosis.CHECKS
    if in_calc:
        checks["The extension is ready in LibreOffice Calc"] = diagnose_extension
    if len(checks) == 1:
        checks["There is a spreadsheet to run them"] = lambda: [NO_SPREADSHEET]
    findings = {}
    for title, check in checks.items():
        try:
            findings[title] = list(check())
        except Exception as error:  # a broken installation is what this is for
            findings[title] = [f"{type(error).__name__}: {error} Install qxl again."]
    return findings


def report(findings: dict[str, list[str]]) -> str:
    lines = [f"qxl {__version__}, Python {platform.python_version()}, {sys.executable}"]
    for title, faults in findings.items():
        lines += [f"FAULT  {fault}" for fault in faults] or [f"ok     {title}"]
    if log_file().exists():
        lines.append(f"The add-in's log is {log_file()}")
    total = sum(map(len, findings.values()))
    return "\n".join([*lines, f"{count(total, 'fault')} found." if total else "No fault found."])
