"""The statistics of `VALIDATE`, each with what it means in plain words."""

import math
from collections.abc import Hashable, Iterator
from dataclasses import dataclass

import numpy as np
from pandas import DataFrame

from qxl.methods import validation
from qxl.methods.expected import exposure_on
from qxl.methods.validation import Test
from qxl.model.arrays import Floats, divide
from qxl.model.errors import count, listing
from qxl.model.life_table import force, probability

Row = tuple[str, Test, str]

_TOO_FEW = "Not tested: too few ages or deaths."
_IMPOSSIBLE = "Fails: there are deaths where the table's rate is 0."
_ROUGH = 0.02  # a third difference above this share of the rate


@dataclass(frozen=True)
class Evidence:
    ages: DataFrame  # sums at each age, with the rates `crude` and `qx`
    cells: DataFrame  # as finely split as the table
    lines: Floats  # the table's own rates over those ages
    fitted: float
    level: float

    def judged(self, name: str, test: Test, passes: str, fails: str) -> Row:
        if math.isnan(test.p):
            return name, test, _TOO_FEW
        return name, test, f"Fails: {fails}." if test.p < 1 - self.level else f"Passes: {passes}."


def verdicts(evidence: Evidence) -> list[dict[str, Hashable]]:
    ages = evidence.ages
    pool = validation.pools(ages["expected"].to_numpy())
    deviation = np.bincount(pool, ages["deaths"] - ages["expected"]).astype(float)
    residuals = divide(deviation, np.sqrt(np.bincount(pool, ages["variance"]).astype(float)))
    rows = [
        *_level_and_shape(evidence, residuals),
        *_measures(evidence),
        *_patterns(evidence, residuals),
        *_regularity(evidence),
    ]
    return [
        {"statistic": name, "value": float(test.value), "p": float(test.p), "verdict": verdict}
        for name, test, verdict in rows
    ]


def _level_and_shape(evidence: Evidence, residuals: Floats) -> Iterator[Row]:
    deaths, expected = evidence.ages["deaths"].to_numpy(), evidence.ages["expected"].to_numpy()
    ratio = validation.ratio_test(deaths.sum(), expected.sum()) if expected.any() else Test(math.nan)
    found = f"deaths are {ratio.value:.1%} of those expected"
    side = "low" if ratio.value > 1 else "high"
    yield evidence.judged(
        "smr", ratio, f"{found}, which chance can explain", f"{found}, so the table is too {side}"
    )
    chi2 = validation.chi_square_test(residuals, evidence.fitted)
    if expected.sum() < validation.ENOUGH_EXPECTED:
        chi2 = Test(chi2.value)
    gaps = f"the gaps in {count(len(residuals), 'group')} of ages are"
    yield evidence.judged(
        "chi2", chi2, f"{gaps} of the size that chance gives", f"{gaps} too large for chance"
    )
    if deaths[expected == 0].any():
        yield "deviance", Test(math.nan, 0), _IMPOSSIBLE
        return
    yield evidence.judged(
        "deviance",
        validation.deviance_test(deaths, expected, evidence.fitted),
        "age by age, the table is as close to the deaths as chance allows",
        "age by age, the table is too far from the deaths",
    )


def _measures(evidence: Evidence) -> Iterator[Row]:
    """These compare tables on the same data. They test nothing."""

    def measure(name: str, value: float, meaning: str, lacking: str) -> Row:
        return name, Test(value), f"Not worked out: {lacking}." if math.isnan(value) else meaning

    ages, zero = evidence.ages, "there are deaths where the table's rate is 0"
    loglik = validation.log_likelihood(ages["deaths"].to_numpy(), ages["expected"].to_numpy())
    yield measure("loglik", loglik, "Among tables on the same data, the higher is the closer.", zero)
    aic = 2 * evidence.fitted - 2 * loglik
    yield measure(
        "aic", aic, "Among tables on the same data, the lower is the better for its parameters.", zero
    )
    crude, qx = ages["crude"].to_numpy(), ages["qx"].to_numpy()
    r2 = 1 - float(divide(((crude - qx) ** 2).sum(), ((crude - crude.mean()) ** 2).sum()))
    explained = f"{r2:.1%}" if r2 > 0 else "none"
    meaning = (
        f"The table explains {explained} of how the crude rates vary; ages with few lives weigh heavily."
    )
    yield measure("r2", r2, meaning, "the crude rates do not vary")
    own, flat = _life_by_life(evidence.cells)
    lacking = "it needs the lives" if "unlived" not in evidence.cells else zero
    yield measure("loglik_lives", own, "Life by life, the higher is the closer, on the same data.", lacking)
    pseudo = 1 - float(divide(np.array(-own), np.array(-flat)))
    side = "better" if pseudo >= 0 else "worse"
    meaning = f"Life by life, the table does {abs(pseudo):.1%} {side} than one rate for all."
    yield measure(
        "pseudo_r2", pseudo, meaning, lacking if math.isnan(own) else "it needs deaths and survivors"
    )
    mape = float(np.abs(1 - qx[crude > 0] / crude[crude > 0]).mean()) if crude.any() else math.nan
    meaning = f"At the ages with deaths, the table is {mape:.1%} from the crude rate on average."
    yield measure("mape", mape, meaning, "there are no deaths")


def _life_by_life(cells: DataFrame) -> tuple[float, float]:
    """The binomial log-likelihood of the table, and of one rate for all."""
    if "unlived" not in cells:
        return math.nan, math.nan
    deaths, initial = cells["deaths"].to_numpy(), exposure_on("actuarial", cells)
    own, flat = (
        validation.binomial_log_likelihood(deaths, initial, qx)
        for qx in (
            probability(force(cells["reference"].to_numpy())),
            np.full(len(cells), deaths.sum() / initial.sum()),
        )
    )
    return own, flat


def _patterns(evidence: Evidence, residuals: Floats) -> Iterator[Row]:
    ages, signs = evidence.ages, validation.signs_test(residuals)
    above = f"deaths are above the table in {signs.value:.0f} of {count(len(residuals), 'group')} of ages"
    yield evidence.judged("signs", signs, above, f"{above}, too one-sided for chance")
    runs = validation.runs_test(residuals)
    if runs.value == 1 and len(residuals) > 1:
        yield "runs", runs, "Not tested: deaths are on the same side of the table throughout."
    else:
        yield evidence.judged(
            "runs",
            runs,
            "deaths cross the table often enough",
            "deaths stay on one side of the table for long runs of ages, so its shape is wrong",
        )
    yield evidence.judged(
        "wilcoxon",
        validation.wilcoxon_test(residuals),
        "the gaps above and below the table balance",
        "the gaps on one side of the table outweigh those on the other",
    )
    deaths, expected = ages["deaths"].to_numpy(), ages["expected"].to_numpy()
    cumulative = validation.cumulative_test((deaths - expected).sum(), ages["variance"].sum() or math.nan)
    if expected.sum() < validation.ENOUGH_EXPECTED:
        cumulative = Test(cumulative.value)
    total = f"the gaps add up to {abs(cumulative.value):.1f} standard deviations"
    yield evidence.judged("cumulative", cumulative, total, f"{total}, so the level is wrong")
    yield evidence.judged(
        "serial",
        validation.serial_test(residuals),
        "the gap at one age says little about the next",
        "neighbouring ages miss the table in the same way, so its shape is wrong",
    )
    outside = validation.outside_test(deaths, expected, evidence.level)
    found = f"the table is outside the crude rate's interval at {outside.value:.0f} of {len(ages)} ages"
    yield evidence.judged("outside", outside, found, f"{found}, too many for chance")


def _regularity(evidence: Evidence) -> Iterator[Row]:
    lines = np.where(evidence.lines < 1, evidence.lines, np.nan)
    age = evidence.ages["age"].min() + np.arange(lines.shape[1])
    third = np.diff(lines, 3, axis=1)
    if np.isnan(third).all():
        yield "smoothness", Test(math.nan), "Not worked out: it needs four ages in a row."
    else:
        rough = age[1:-2][(np.abs(third) > _ROUGH * lines[:, 1:-2]).any(axis=0)]
        words = (
            f"Rough near age {listing(rough)}: third differences pass"
            if len(rough)
            else "Smooth: no third difference passes"
        )
        yield "smoothness", Test(np.nansum(third**2) / len(lines)), f"{words} {_ROUGH:.0%} of the rate."
    falls = age[1:][(np.diff(lines, axis=1) < -1e-12).any(axis=0)]
    words = f"The rate falls at age {listing(falls)}." if len(falls) else "The rate never falls with age."
    yield "monotone", Test(len(falls)), words
