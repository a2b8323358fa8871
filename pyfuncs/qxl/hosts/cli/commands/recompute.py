"""`qxl recompute`."""

import re
from enum import StrEnum
from pathlib import Path
from typing import Annotated

import typer

from qxl.hosts.cli.app import app, tell

SKIPPED = 1


class Using(StrEnum):
    auto = "auto"
    excel = "excel"
    calc = "calc"


@app.command()
def recompute(
    paths: Annotated[list[Path], typer.Argument(metavar="PATH...", help="Workbooks, or folders of them.")],
    out: Annotated[
        Path | None,
        typer.Option(
            metavar="DIR", help="Where the results go. Without it, each file is backed up and replaced."
        ),
    ] = None,
    timeout: Annotated[
        float, typer.Option(min=0.1, max=1e6, help="Seconds after which a workbook is given up.")
    ] = 300,
    using: Annotated[
        Using, typer.Option(help="By default Excel where there is one, else Calc.")
    ] = Using.auto,
) -> None:
    """Recalculate workbooks, and say which figures moved. It exits with 1 if any was skipped."""
    from qxl.hosts import batch
    from qxl.reports.changes import SUMMARY_NAME, summary_text, write_summary

    outcomes = batch.recompute(paths, out, using=using.value, timeout=timeout, progress=tell)
    print(re.sub(r"[\x00-\x09\x0b-\x1f\x7f]", "?", summary_text(outcomes)), flush=True)
    summary = (out or (paths[0] if paths[0].is_dir() else paths[0].parent)) / SUMMARY_NAME
    write_summary(outcomes, summary)
    print(f"The whole summary is in {summary}")
    if any(outcome.failure for outcome in outcomes):
        raise typer.Exit(SKIPPED)
