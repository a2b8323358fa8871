"""`qxl template`."""

from pathlib import Path
from typing import Annotated

import typer

from qxl.hosts.cli.app import app
from qxl.model.errors import InputError
from qxl.reports.templates import TEMPLATES, find_template, write_template


@app.command()
def template(
    name: Annotated[
        str | None, typer.Argument(help="A template's name, or all. With none, they are listed.")
    ] = None,
    out: Annotated[Path, typer.Option(help="An .xlsx file, or a folder.")] = Path(),
    force: Annotated[bool, typer.Option("--force", help="Replace a file that is there already.")] = False,
) -> None:
    """Write a template workbook, ready for your own data."""
    if name is None:
        print("\n".join(f"{its.name:<20}{its.description}" for its in TEMPLATES.values()))
        return
    names = list(TEMPLATES) if name == "all" else [find_template(name).name]
    is_file = out.suffix.lower() == ".xlsx"
    if (is_file and len(names) > 1) or not (is_file or out.is_dir()):
        raise InputError(
            f"--out: {out} must be a folder that exists{'' if len(names) > 1 else ', or end in .xlsx'}."
        )
    paths = {name: out if is_file else out / f"{name}.xlsx" for name in names}
    for path in paths.values():
        if path.exists() and not force:  # it may hold the user's own data by now
            raise InputError(
                f"{path} is there already. Give another name with --out, or replace it with --force."
            )
    for name, path in paths.items():
        write_template(name, path)
        print(path.resolve())
