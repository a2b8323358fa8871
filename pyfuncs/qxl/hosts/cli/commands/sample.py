"""`qxl sample`."""

import sys
from pathlib import Path
from typing import Annotated

import typer

from qxl.hosts.cli.app import app, tell
from qxl.intake.sheet import MOST_ROWS
from qxl.model.errors import InputError


@app.command()
def sample(
    lives: Annotated[int, typer.Option(min=1, max=MOST_ROWS, help="How many lives.")] = 20_000,
    out: Annotated[
        Path | None, typer.Option(help="A .csv or .parquet file. By default, standard output.")
    ] = None,
    seed: Annotated[int, typer.Option(min=0, help="The same seed gives the same lives.")] = 1,
) -> None:
    """Simulate a portfolio of annuitants from a stated true mortality."""
    import pyarrow as pa
    import pyarrow.csv
    import pyarrow.parquet

    from qxl.reports.files import replacing
    from qxl.reports.sample import description, sample_portfolio

    if out is not None and out.suffix.lower() not in (".csv", ".parquet"):
        raise InputError(f"--out: {out.name} must end in .csv or .parquet.")
    table = pa.Table.from_pandas(
        sample_portfolio(lives, seed), preserve_index=False
    ).replace_schema_metadata()
    table = table.cast(
        pa.schema(f.with_type(pa.date32()) if f.name.endswith("_date") else f for f in table.schema)
    )
    plain = pyarrow.csv.WriteOptions(quoting_style="none", quoting_header="none")
    if out is None:
        pyarrow.csv.write_csv(table, sys.stdout.buffer, plain)
    else:
        with replacing(out) as draft:
            if out.suffix.lower() == ".csv":
                pyarrow.csv.write_csv(table, draft, plain)
            else:
                pyarrow.parquet.write_table(table, draft)
    tell(description())
