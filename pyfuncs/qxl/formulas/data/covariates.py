"""Whether the columns of an extract go together."""

from itertools import combinations
from typing import Annotated

import numpy as np
from pandas import DataFrame

from qxl.formulas.arguments import Bands
from qxl.formulas.declaration import Argument
from qxl.formulas.inputs import StudiedLives
from qxl.formulas.registry import formula
from qxl.intake import values
from qxl.intake.cells import squeeze
from qxl.intake.numbers import readings
from qxl.methods.independence import association
from qxl.model.arrays import Floats, Ints
from qxl.model.blocks import totals_by
from qxl.model.errors import InputError, note, show
from qxl.model.keys import BLANK, group_codes
from qxl.model.lives import Lives

MOST_NUMBERS = 12  # distinct ones that count as levels; more are cut into classes
CLASSES = 5
MOST_LEVELS = 1_000


@formula
def independence(
    data: StudiedLives,
    covariates: Annotated[
        tuple[str, ...], Argument('Two or more columns, as in "sex, smoker, amount".', values.names)
    ],
    *,
    bands: Bands = (),
) -> DataFrame:
    """Tests each pair of columns for independence, to show which risk factors overlap.

    Gives `first, second, chi2, df, p, cramers_v`: Pearson's test, with no correction for continuity. Each
    life counts once, as it was on entry. A column of over 12 distinct numbers is cut at its quintiles. `age`
    (on entry), `generation` and `band` can stand for columns.
    """
    lives = data.each_life()
    if not len(lives):
        raise InputError("No life is at risk within the dates and ages chosen. CHECK_DATA shows why.")
    names = dict.fromkeys(lives.covariates.name(asked) or asked for asked in covariates)
    if len(names) < 2:
        raise InputError('covariates: a test needs two columns or more, as in "sex, product".')
    levels = {name: _levels(lives, name, bands) for name in names}
    rows = []
    for first, second in combinations(levels, 2):
        found = association(levels[first], levels[second])
        if found.thin:
            note(f"{show(first)} and {show(second)}: many cells expect under five lives, so p is rough.")
        rows.append((first, second, found.chi2, found.df, found.p, found.cramers_v))
    return DataFrame(rows, columns=["first", "second", "chi2", "df", "p", "cramers_v"])


def _levels(lives: Lives, name: str, bands: tuple[float, ...]) -> Ints:
    own = lives.covariates.name(name)
    if own is None and squeeze(name) in ("age", "entryage"):
        codes = _classes(lives.entry_age, name)
    else:
        factor = lives.factor(
            own or squeeze(name) if squeeze(name) in ("band", "generation") else name, bands
        )
        codes = factor.codes
        present = [factor.levels[code] for code in np.flatnonzero(totals_by(codes, None, len(factor.levels)))]
        numeric = all(not isinstance(level, str) or level == BLANK or readings(level) for level in present)
        if numeric and len(present) > MOST_NUMBERS:
            numbers = (
                lives.covariates.numbers(name, lives.row) if own else np.array(factor.levels, float)[codes]
            )
            codes = _classes(numbers, name)
    codes, members = group_codes([codes], len(lives))
    if len(members) > MOST_LEVELS:
        raise InputError(
            f"{show(name)} has {len(members):,} levels, and the limit is {MOST_LEVELS:,}. Group them."
        )
    if len(members) == 1:
        note(f"{show(name)} is the same for every life, so it cannot be tested.")
    return codes


def _classes(numbers: Floats, name: str) -> Ints:
    """A number on an edge is in the class below it. Blanks are a class of their own."""
    edges = np.unique(np.nanquantile(numbers, np.arange(1, CLASSES) / CLASSES))
    note(f"{show(name)} is cut at its quintiles: {', '.join(f'{edge:.6g}' for edge in edges)}.")
    return np.where(np.isnan(numbers), CLASSES, np.searchsorted(edges, numbers))
