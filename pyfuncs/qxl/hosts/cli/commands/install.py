"""`qxl build-addin`, `install`, `uninstall` and `doctor`."""

from collections.abc import Callable
from enum import StrEnum
from pathlib import Path
from typing import Annotated

import typer

from qxl.hosts.cli.app import app, tell
from qxl.model.errors import InputError


class Host(StrEnum):
    excel = "excel"
    calc = "calc"


Only = Annotated[Host | None, typer.Option(help="One spreadsheet. By default, each that this computer has.")]


@app.command("build-addin")
def build_addins(folder: Annotated[Path, typer.Argument(help="It is made if need be.")]) -> None:
    """Build qxl.xlam for Excel and qxl.oxt for LibreOffice Calc, on any system."""
    from qxl.hosts.calc.extension import build_extension
    from qxl.hosts.excel.addin import build_addin

    print(build_addin(folder))
    print(build_extension(folder))


@app.command()
def install(only: Only = None) -> None:
    """Add the formulas to Excel and to LibreOffice Calc. Run it again after an upgrade."""
    from qxl.hosts.calc.extension import install_extension
    from qxl.hosts.doctor import NO_SPREADSHEET
    from qxl.hosts.excel.installation import install_addin

    done = _for_each({Host.excel: install_addin, Host.calc: install_extension}, only)
    if not done:
        raise InputError(NO_SPREADSHEET)
    for name in done:
        print(f"Installed for {name}. Start it again, and try =QXL_VERSION() in a cell.")


@app.command()
def uninstall(only: Only = None) -> None:
    """Take the formulas out of Excel and LibreOffice Calc. No workbook is touched."""
    from qxl.hosts.calc.extension import uninstall_extension
    from qxl.hosts.excel.installation import uninstall_addin

    done = _for_each({Host.excel: uninstall_addin, Host.calc: uninstall_extension}, only)
    print(f"Removed from {' and '.join(done)}." if done else "It was not installed.")


def _for_each(steps: dict[Host, Callable[[], object]], only: Host | None) -> list[str]:
    """The spreadsheets in which something was done. A broken LibreOffice must not undo a good Excel."""
    done: list[str] = []
    for host, step in steps.items():
        try:
            if only in (None, host) and step():
                done.append("Excel" if host is Host.excel else "LibreOffice Calc")
        except InputError as error:
            if not done:
                raise
            tell(f"qxl: LibreOffice Calc was left as it was. {error}")
    return done


@app.command()
def doctor(only: Only = None) -> None:
    """Check the installation, and name each fault and its cure. Exits with 1 if there is one."""
    from qxl.hosts.doctor import examine, report

    findings = examine(only)
    print(report(findings))
    if any(findings.values()):
        raise typer.Exit(1)
