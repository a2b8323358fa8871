"""`POSITION_QX`."""

import math
from dataclasses import dataclass, replace
from typing import Annotated, Literal

import numpy as np
from pandas import DataFrame

from qxl.formulas.arguments import AgeBand, Bands, Basis, By, FullStandard, Prior, Weight
from qxl.formulas.declaration import Argument
from qxl.formulas.inputs import Data, Reference, keys_by_age
from qxl.formulas.matching import match
from qxl.formulas.registry import formula
from qxl.formulas.results import Labels, parameters
from qxl.methods.age_shift import WIDEST, best_shift, shifted
from qxl.methods.brass import fit_brass, regress_logits
from qxl.methods.credibility import blend, limited_fluctuation
from qxl.methods.expected import Matched, deaths_worth, expected_deaths, qx_on
from qxl.methods.exposure import stack
from qxl.methods.intervals import inside
from qxl.model.arrays import Floats, Ints, divide
from qxl.model.errors import InputError, count, listing, note
from qxl.model.keys import TIME_KEYS, describe, each_group, in_order, sum_by
from qxl.model.life_table import AMOUNT_KEYS, LifeTable, force, probability, scaled

_LEAN = "Use method=smr, with credibility=TRUE to lean on the table."


@formula
def position_qx(
    data: Data,
    table: Reference,
    method: Annotated[
        Literal["smr", "brass", "shift"],
        Argument(
            "smr multiplies the table's force by the ratio of deaths to expected; brass fits a line to its "
            "logits; shift moves its ages."
        ),
    ] = "smr",
    by: By = (),
    *,
    credibility: Annotated[
        bool, Argument("Blend the ratio toward the prior, as far as the deaths are not credible.")
    ] = False,
    prior: Prior = 1.0,
    age_band: AgeBand = None,
    fit: Annotated[
        Literal["poisson", "ols", "wls"] | None,
        Argument(
            "How brass is fitted: by Poisson likelihood, the default, or by least squares on the logits."
        ),
    ] = None,
    basis: Basis = "force",
    weight: Weight = "count",
    bands: Bands = (),
    output: Annotated[Literal["rates", "parameters"], Argument("The table, or what moved it.")] = "rates",
    standard: FullStandard,
) -> DataFrame:
    """Moves a whole reference table, all its ages and years, onto the experience.

    Gives the keys, `age, qx`. With `smr`, mu = α·mu_ref, or q = α·q_ref on the other bases. With `brass`,
    logit q = a·logit q_ref + b. With `shift`, q(x) = q_ref(x + shift). A rate of 1 stays 1.
    `output=parameters` gives `alpha` (for each `age` that starts a band, with `age_band`), `a` and `b`, or
    `shift`.
    """
    for name, given, needs in (
        ("credibility", credibility, "smr"),
        ("age_band", age_band, "smr"),
        ("fit", fit not in (None, "poisson"), "brass"),
    ):
        if given and method != needs:
            raise InputError(f"{name} belongs to method={needs}. Use that method, or remove {name}.")
    if prior != 1 and not credibility:
        note("prior has no effect without credibility=TRUE.")
    keys = keys_by_age(data, by)
    if not by:  # years and policy years of an experience are all evidence for one table
        keys = tuple(key for key in keys if key not in TIME_KEYS)
    elif table.axis in keys or (table.prospective and {"year", "generation"} & set(keys)):
        raise InputError(
            f"by: {table.name} already runs over years, so it cannot be positioned for each. Remove that key."
        )
    by_amount = weight == "amount"
    matched = match(data, table, keys, bands, powers=2 * by_amount)
    table = matched.table
    _check_bands(matched, keys)
    results = []
    for labels, cells in each_group(expected_deaths(matched, basis, by_amount), keys):
        group = _Group(labels, cells, _own_rows(matched, labels, cells.index[0]), basis)
        if method == "smr":
            qx, found = group.by_ratio(age_band, standard if credibility else None, prior)
        else:
            qx, found = group.by_brass(fit or "poisson") if method == "brass" else group.by_shift(matched)
        if output == "rates":
            found = replace(group.table, qx=qx).to_cells()
            found = found.assign(**{key: label for key, label in labels.items() if key not in found})
        results.append(found)
    if output == "parameters":
        return in_order(stack(results), keys)
    if "sex" in table.groups and "sex" not in keys and table.groups["sex"].nunique() > 1:
        note(f"One {'ratio' if method == 'smr' else 'fit'} serves both sexes. by=sex gives each its own.")
    return in_order(stack(results), [*dict.fromkeys([*keys, *table.keys]), "age"])


def _check_bands(matched: Matched, keys: tuple[str, ...]) -> None:
    """A table by amount can be positioned for each of its own bands, and for no others."""
    table = matched.table
    for key in (key for key in keys if key in AMOUNT_KEYS and table.amount_bounds is not None):
        if key not in table.groups or not matched.cells[key].isin(table.groups[key]).all():
            raise InputError(
                f"by: {table.name} has amount bands of its own, and these differ. "
                f"Remove {key}, or position a table that is not by amount."
            )


def _own_rows(matched: Matched, labels: Labels, cell: int) -> LifeTable:
    """The part of the table that a group stands for, given any one of its cells."""
    shared = matched.table.groups[[key for key in matched.table.groups if key in labels]].astype(str)
    return matched.table.only(np.flatnonzero((shared == shared.iloc[matched.group[cell]]).all(axis=1)))


@dataclass(frozen=True)
class _Group:
    """Each method gives the table's rates moved, and the parameters."""

    labels: Labels
    cells: DataFrame
    table: LifeTable
    basis: str

    def by_ratio(self, width: int | None, standard: float | None, prior: float) -> tuple[Floats, DataFrame]:
        """`standard` is given for a blend. A band with no data then has the prior, and else the nearest's."""
        ages, group = self.table.ages, describe(self.labels)
        band = ages - ages % (width or len(ages))
        if standard is None:
            band = self._with_deaths(band)
        starts, band = np.unique(band, return_inverse=True)
        own = band[self.cells["age"].to_numpy()]
        deaths, expected, squares = (
            np.bincount(own, self.cells[name].to_numpy(float), len(starts)).astype(float)
            for name in ("deaths", "expected", "squares")
        )
        alpha, worth = divide(deaths, expected), deaths_worth(deaths, expected, squares)
        se = divide(alpha, np.sqrt(worth))
        if standard is not None:
            z = limited_fluctuation(worth, standard)
            alpha, se = blend(alpha, prior, z), z * se
        if not (alpha > 0).all():
            cure = "Give the lives, not an experience by amount." if expected.any() and prior else ""
            raise InputError(
                f"There is no ratio above 0 to position on{group}. "
                f"{cure or 'Check the table, and the prior.'}"
            )
        qx, factor = self.table.qx, alpha[band]
        if self.basis == "force":
            qx = np.where((qx >= 1) | (qx == 0), qx, inside(probability(factor * force(qx))))
        else:
            qx = scaled(qx, factor)
        found = [
            parameters(
                {**self.labels, **({"age": int(starts[at])} if width else {})}, alpha=(alpha[at], se[at])
            )
            for at in np.unique(own).tolist()
        ]
        return qx, stack(found)

    def _with_deaths(self, band: Ints) -> Ints:
        """The band of each age, once those with no deaths have joined the nearest that has some."""
        own, group = band[self.cells["age"].to_numpy()], describe(self.labels)
        kept = np.unique(own[self.cells["deaths"] > 0])
        if not len(kept):
            raise InputError(
                f"There is no ratio above 0 to position on{group}. Say credibility=TRUE to lean on the table."
            )
        if len(empty := np.setdiff1d(own, kept)):
            note(
                f"The band from age {listing(empty)}{group} has no deaths, so it joins the nearest that has."
            )
        return kept[np.abs(band[:, None] - kept).argmin(axis=1)]

    def by_brass(self, fit: str) -> tuple[Floats, DataFrame]:
        cells, group = self.cells, describe(self.labels)
        # By amount, deaths vary like a Poisson count of units of this size.
        unit = float(divide(cells["squares"].sum(skipna=False), cells["expected"].sum()))
        cells = cells[(cells["reference"] > 0) & (cells["reference"] < 1)]
        if fit == "poisson":
            reference, deaths, exposure = (
                cells[name].to_numpy() for name in ("reference", "deaths", "exposed")
            )
            self._needs_two(reference[deaths > 0])
            size = 1.0 if math.isnan(unit) else unit
            brass = fit_brass(reference, deaths / size, exposure / size, self.basis)
            if math.isnan(unit):
                brass = replace(brass, se_a=np.array(unit), se_b=np.array(unit))
        else:
            ages = sum_by(cells, ["age"], ["deaths", "expected", "exposed"])
            deaths, expected, exposure = (ages[name].to_numpy() for name in ("deaths", "expected", "exposed"))
            crude, reference = qx_on(self.basis, deaths, exposure), qx_on(self.basis, expected, exposure)
            usable = (crude > 0) & (crude < 1)
            self._needs_two(reference[usable])
            if not usable.all():
                note(
                    f"fit={fit} leaves out {count(int((~usable).sum()), 'age')}{group} whose crude rate is "
                    "0 or "
                    "1, which biases it. The default fit uses every age."
                )
            weights = deaths * (1 - crude) if fit == "wls" else np.ones(len(crude))
            brass = regress_logits(reference[usable], crude[usable], weights[usable])
        if not brass.converged:
            raise InputError(f"The Brass fit{group} did not converge. {_LEAN}")
        if brass.a <= 0:
            note(f"Brass's a is {brass.a:.3g}{group}, so the rates fall where the table's rise. {_LEAN}")
        found = {"a": (float(brass.a), float(brass.se_a)), "b": (float(brass.b), float(brass.se_b))}
        return brass.rates(self.table.qx), parameters(self.labels, **found)

    def _needs_two(self, rates: Floats) -> None:
        if not len(rates) or np.ptp(rates) <= 1e-6 * rates.max():
            raise InputError(
                f"Brass needs deaths at two ages whose rates differ in the table, and there are not"
                f"{describe(self.labels)}. {_LEAN}"
            )

    def by_shift(self, matched: Matched) -> tuple[Floats, DataFrame]:
        deaths, exposure = self.cells["deaths"].to_numpy(), self.cells["exposed"].to_numpy()
        group, rows = describe(self.labels), self.cells.index.to_numpy()
        shift = best_shift(matched, rows, deaths, exposure, self.basis) if deaths.any() else None
        if shift is None:
            raise InputError(f"There are no deaths that a shift can fit{group}. {_LEAN}")
        if abs(shift) == WIDEST:
            note(
                f"The shift{group} ended on its bound of {shift} years. Use a table closer to the experience."
            )
        if shift < 0 or (shift > 0 and not (self.table.qx == 1).any()):
            end = "first" if shift < 0 else "last"
            note(
                f"Shifted by {shift}{group}, the table's {end} rate serves for "
                f"{count(abs(shift), 'more age')}."
            )
        return shifted(self.table, shift).qx, parameters(self.labels, shift=(shift, math.nan))
