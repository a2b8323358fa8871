"""`FOREST_QX`."""

from dataclasses import dataclass
from typing import Annotated, Literal

import numpy as np
import pandas as pd
from pandas import DataFrame

from qxl.formulas.arguments import Seed, positive
from qxl.formulas.declaration import Argument
from qxl.formulas.registry import formula
from qxl.formulas.results import statistics
from qxl.formulas.risk_factors.arguments import CompleteLives, Covariates, ProfileChoices
from qxl.formulas.risk_factors.cells import Cells, profiles_of, step_key
from qxl.formulas.risk_factors.profiles import Profiles, paired
from qxl.formulas.risk_factors.rates import as_result, note_unused, side_by_side, with_experience
from qxl.formulas.risk_factors.samples import Sample, labelled, levels_without_deaths, samples
from qxl.formulas.risk_factors.smooth import BY_AGE_ALONE
from qxl.intake.values import between
from qxl.methods.risk_factors.concordance import concordance_by_age
from qxl.methods.risk_factors.design import Design, refuse_collinear, standardise
from qxl.methods.risk_factors.forest import FOLDS, Forest, grow_forest, tree_type
from qxl.methods.risk_factors.gam import fit_gam
from qxl.model.arrays import Floats, Ints, divide
from qxl.model.errors import InputError, count, listing, note, show
from qxl.model.keys import Factor, describe, group_codes
from qxl.model.life_table import probability
from qxl.model.lives import Lives
from qxl.model.terms import Part, Term

_FEWEST_DEATHS = 20
_FOLD = " fold"


@formula
def forest_qx(
    data: CompleteLives,
    covariates: Covariates,
    *,
    trees: Annotated[int, Argument("The number of trees.", between(FOLDS, 2_000, whole=True))] = 100,
    leaf_deaths: Annotated[
        float | None,
        Argument(
            "The fewest expected deaths in a leaf. By default twice the square root of all deaths.", positive
        ),
    ] = None,
    seed: Seed = 1,
    output: Annotated[
        Literal["rates", "importance", "fit"],
        Argument("A table for each profile, what each covariate is worth, or the fit to lives left out."),
    ] = "rates",
    choices: ProfileChoices,
) -> DataFrame:
    """Rates for each profile from a random survival forest, which finds curves and interactions by itself.

    Gives the keys, `age, exposure, deaths, crude, qx`. Trees split on Poisson deviance over exposure, which
    allows for delayed entry. `output=importance` gives `term, importance, share`, and `output=fit` the
    `concordance`, both on lives that the trees have not seen. It needs scikit-learn.
    """
    tree_type()
    note_unused(output, profile=choices.profile)
    for term in covariates:
        if term.smooth or len(term.parts) > 1:
            raise InputError(
                f"{show(term.name)}: a forest finds curves and interactions itself. Name only the columns."
            )
    results = []
    for lives, sample in samples(data, covariates, choices):
        random = np.random.default_rng(seed)
        model = _grown(lives, sample, trees, leaf_deaths, random, with_rates=output == "rates")
        result = (
            model.importance(random)
            if output == "importance"
            else model.statistics()
            if output == "fit"
            else model.rates()
        )
        results.append(labelled(result, sample.labels))
    return as_result(results, output)


def _grown(
    lives: Lives,
    sample: Sample,
    trees: int,
    leaf_deaths: float | None,
    random: np.random.Generator,
    *,
    with_rates: bool,
) -> "_Model":
    dead = np.flatnonzero(lives.died)
    if len(dead) < _FEWEST_DEATHS:
        raise InputError(
            f"A forest needs {_FEWEST_DEATHS} deaths, and the data has {count(len(dead), 'death')}"
            f"{describe(sample.labels)}. Use COX, or POSITION_QX."
        )
    if lacking := levels_without_deaths(sample, dead):
        note(
            f"There are no deaths at {listing(lacking)}{describe(sample.labels)}. "
            "Its rates are borrowed from other levels."
        )
    _note_collinear(sample)
    person = np.arange(len(lives)) if lives.person is None else lives.person
    fold = (random.permutation(person.max() + 1) % FOLDS)[person]
    profiles, peers = profiles_of(sample, len(lives), lives.dates is not None) if with_rates else (None, {})
    summed = Cells.of(lives, sample, (), {**peers, _FOLD: Factor(fold, tuple(range(FOLDS)))})
    cells = summed.experience.cells
    age, deaths = cells["age"].to_numpy(), cells["deaths"].to_numpy()
    curve = _curve(cells)
    forest = grow_forest(
        {**summed.values(cells), "age": age * 1.0},
        cells[_FOLD].to_numpy(),
        deaths,
        cells["exposure"].to_numpy() * curve[age],
        trees,
        leaf_deaths or 2 * len(dead) ** 0.5,
        random,
    )
    return _Model(lives, fold, summed, profiles, curve, forest)


def _note_collinear(sample: Sample) -> None:
    """Trees can grow on such covariates, but share out their effect by chance."""
    design = Design.of([Term((Part(name),)) for name in sample.values], sample.values)
    columns = design.columns(sample.values)
    standardise(columns)
    try:
        refuse_collinear(columns @ columns.T, design.names, columns.shape[1])
    except InputError as error:
        note(str(error))


def _curve(cells: DataFrame) -> Floats:
    """The smooth force of all the lives together, at each age from 0."""
    sums = cells.groupby("age")[["deaths", "exposure"]].sum()
    ages, (deaths, exposure) = sums.index.to_numpy(float), sums.to_numpy().T
    if len(ages) == 1:
        return np.full(int(ages[-1]) + 1, deaths[0] / exposure[0])
    fit = fit_gam(BY_AGE_ALONE, {"age": ages}, deaths, exposure)
    return np.exp(fit.log_ratio({"age": np.maximum(np.arange(ages[-1] + 1), ages[0])})[0])


@dataclass(frozen=True)
class _Model:
    lives: Lives
    fold: Ints  # of each life
    summed: Cells
    profiles: Profiles | None
    curve: Floats
    forest: Forest

    def rates(self) -> DataFrame:
        profiles, behind = self.profiles, self.summed.experience.cells
        assert profiles is not None
        ages = DataFrame({"age": np.arange(behind["age"].min(), len(self.curve))})
        profile, cell = paired(profiles.keys, ages)
        result = with_experience(
            side_by_side(profiles.keys, profile, ages, cell), profiles.peers[profile], behind, []
        )
        age = result["age"].to_numpy()
        ratio = self.forest.ratio(
            {name: own.take(profile) for name, own in profiles.values.items()} | {"age": age * 1.0}
        )
        return result.assign(qx=probability(self.curve[age] * ratio))

    def importance(self, random: np.random.Generator) -> DataFrame:
        names = list(self.summed.steps)
        rise = np.array(list(self.forest.importance(names, random)))
        found = DataFrame(
            {"term": names, "importance": rise, "share": divide(rise.clip(0), rise.clip(0).sum())}
        )
        return found.sort_values("importance", ascending=False, ignore_index=True)

    def statistics(self) -> DataFrame:
        cells, steps = self.summed.experience.cells, self.summed.steps
        codes = [
            np.append(own.held, cells[step_key(name)]) for name, own in steps.items() if own.held is not None
        ]
        kind, member = group_codes([*codes, np.append(self.fold, cells[_FOLD])], len(self.lives) + len(cells))
        risk = pd.Series(
            self.forest.left_out(), cells["age"].to_numpy() * len(member) + kind[len(self.lives) :]
        )

        def risk_at(age: int, lives: Ints) -> Floats:
            return risk.loc[age * len(member) + kind[lives]].to_numpy()

        return statistics(
            {},
            # Within folds: the trees that rate a life of another fold have seen this life's death.
            concordance=concordance_by_age(self.lives, self.fold, risk_at),
            deviance_gain=self.forest.gain(),
            trees=len(self.forest.trees),
            deaths=self.lives.died.sum(),
        )
