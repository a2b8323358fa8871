"""Select tables as they are printed, by age at issue, turned into rates by attained age and policy year."""

import numpy as np
import pandas as pd

from qxl.intake.cells import squeeze
from qxl.intake.column import Column
from qxl.intake.grids import ULTIMATE
from qxl.intake.headers import BY_AGE, LIVES, role_of
from qxl.intake.reading import Reading
from qxl.intake.sheet import Sheet
from qxl.model.errors import InputError, note
from qxl.model.lives import OLDEST


def issue_age_column(sheet: Sheet, reading: Reading) -> Column | None:
    """The column of ages of a table by duration, if its header says that they are ages at issue."""
    by_duration = reading.across == "duration" or any(
        role_of(name, BY_AGE) == "duration" for name in sheet.names
    )
    at_issue = [column for column in sheet.columns if _says_issue_age(column.name)]
    others = [name for name in sheet.names if role_of(name, BY_AGE) == "age" and not _says_issue_age(name)]
    if reading.across == "duration" and not at_issue:
        note("The grid's ages are read as attained ages. If they are ages at issue, head them `issue age`.")
    if reading.across == "duration" and at_issue and others:
        raise InputError(
            "The grid has both ages at issue and attained ages. Leave the attained ages out of it."
        )
    return at_issue[0] if by_duration and at_issue and not others else None


def _says_issue_age(header: str) -> bool:
    return role_of(header, LIVES) == "entry_age" or "[x]" in header or squeeze(header) == "selectage"


def by_attained_age(cells: pd.DataFrame, at_issue: bool) -> pd.DataFrame:
    """By age at issue, the first policy year may be numbered 0 or 1. The ultimate rates follow the last."""
    duration = cells["duration"].to_numpy()
    ultimate = duration == ULTIMATE
    if ultimate.any():
        duration = np.where(ultimate, duration.max() + 1, duration)
    if not at_issue:
        return cells.assign(duration=duration)
    if duration.min() > 1:
        raise InputError(
            f"The select table starts at duration {duration.min()}. Give it from its first year."
        )
    duration = duration - duration.min()
    age = cells["age"].to_numpy() + duration
    if (age[cells["qx"].notna()] > OLDEST).any():
        raise InputError(f"The select table runs past age {OLDEST}. If its ages are attained, head them age.")
    return cells.assign(duration=duration, age=age)
