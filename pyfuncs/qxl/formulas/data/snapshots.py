"""Lives for an insurer that keeps only lists of those in force."""

from typing import Annotated, Literal

from pandas import DataFrame

from qxl.formulas.arguments import day
from qxl.formulas.declaration import Argument
from qxl.formulas.inputs import sheet_of
from qxl.formulas.readings import PolicyReading
from qxl.formulas.registry import formula
from qxl.intake.sheet import Sheet
from qxl.intake.snapshots.history import History
from qxl.intake.snapshots.lists import read_lists
from qxl.intake.sources import open_source


@formula
def from_snapshots(
    snapshots: Annotated[
        Sheet,
        Argument(
            "In-force lists, one below the other: id, snapshot_date, birth_date, and any more.",
            sheet_of,
            open_source,
        ),
    ],
    exits: Annotated[
        Sheet | None,
        Argument("The exits: id, with exit_date and a status, or with death_date.", sheet_of, open_source),
    ] = None,
    *,
    to_date: Annotated[
        int | None, Argument("The last day that the exits cover. By default that of the last list.", day)
    ] = None,
    output: Annotated[
        Literal["lives", "conflicts"], Argument("The lives, or what does not agree between the lists.")
    ] = "lives",
    reading: PolicyReading,
) -> DataFrame:
    """Lives from stacked lists of those in force, and a list of exits.

    Gives `id, sex, birth_date, entry_date, exit_date, died, amount` and the lists' other columns. A life
    enters on its first list. One that vanishes with no exit leaves at its last. A change of amount, or a
    return after an exit, starts another row. `output=conflicts` gives `id, conflict, date, source, row`.
    """
    history = History(*read_lists(snapshots, exits, reading), to_date)
    return history.lives() if output == "lives" else history.conflicts()
