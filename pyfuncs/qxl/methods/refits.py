"""Models that are fitted to many draws of the deaths at once.

Deaths have a row for each draw and a column for each cell. Parameters are `[draw, group, parameter]`, and
are NaN where a fit fails.
"""

from abc import ABC, abstractmethod

import numpy as np

from qxl.methods import brass
from qxl.methods.intervals import inside
from qxl.methods.law_fitting import fit_law
from qxl.methods.penalised import Dense, NoFit, difference_basis, fit_poisson
from qxl.methods.resampling import Cells
from qxl.methods.whittaker_henderson import TooLittle, smooth_poisson
from qxl.model.arrays import Floats, Ints, divide
from qxl.model.life_table import force, probability

_MOST_TURNS = 2_000


class Model(ABC):
    def __init__(self, cells: Cells) -> None:
        self.cells = cells
        self.members = [np.flatnonzero(cells.group == group) for group in range(cells.group.max() + 1)]

    def refit(self, deaths: Floats) -> Floats:
        fits = [self._refit_group(group, deaths[:, own]) for group, own in enumerate(self.members)]
        return np.stack(fits, axis=1)

    @abstractmethod
    def _refit_group(self, group: int, deaths: Floats) -> Floats: ...

    @abstractmethod
    def _moved(self, parameters: Floats, reference: Floats, age: Ints) -> Floats: ...

    def rates(self, parameters: Floats, reference: Floats, age: Ints) -> Floats:
        """A row for each of these rates of the reference, and a column for each draw of one group.

        A rate of 1 stays 1.
        """
        qx = self._moved(parameters, reference, age)
        qx[reference >= 1] = 1
        qx[np.isnan(reference)] = np.nan
        qx[:, np.isnan(parameters).all(axis=1)] = np.nan
        return qx

    def expected(self, parameters: Floats) -> Floats:
        """The deaths that one fit of all the groups expects in each cell."""
        cells, qx = self.cells, np.zeros(len(self.cells.age))
        for group, own in enumerate(self.members):
            qx[own] = self.rates(parameters[None, group], cells.reference[own], cells.age[own])[:, 0]
        return cells.exposure * force(np.nan_to_num(qx))


class Smr(Model):
    """mu = α·mu_ref."""

    def _refit_group(self, group: int, deaths: Floats) -> Floats:
        own = self.members[group]
        return divide(deaths.sum(axis=1), self.cells.exposure[own] @ force(self.cells.reference[own]))[
            :, None
        ]

    def _moved(self, parameters: Floats, reference: Floats, age: Ints) -> Floats:
        return probability(np.outer(force(reference), parameters[:, 0]))


class Brass(Model):
    """logit q = a·logit q_ref + b."""

    def _refit_group(self, group: int, deaths: Floats) -> Floats:
        own = self.members[group]
        reference = self.cells.reference[own]
        fit = brass.fit_brass(reference, deaths, self.cells.exposure[own])
        # With deaths at one rate alone, a fit runs off, or stops wherever it happens to be.
        lowest, highest = np.where(deaths > 0, reference, 1).min(1), np.where(deaths > 0, reference, 0).max(1)
        return np.where(
            (fit.converged & (lowest < highest))[:, None], np.column_stack([fit.a, fit.b]), np.nan
        )

    def _moved(self, parameters: Floats, reference: Floats, age: Ints) -> Floats:
        a, b = parameters.T[:2]
        return brass.Brass(a, b, a, b, np.ones(len(a), dtype=bool)).rates(reference).T


class AcrossGroups(Brass):
    """Brass's model places the base group, and each other group differs from it by one effect.

    A draw gives deaths by year of age, so it is refitted with each year's exposure as its risk set.
    `effects`, where there are lives, is their exact fit, from which each draw then moves as far as its own
    fit has.
    """

    def __init__(self, cells: Cells, base: int, additive: bool, effects: Floats | None) -> None:
        super().__init__(cells)
        self.base, self.additive = base, additive
        self.exposure = self._by_age(cells.exposure[None])[0]
        self.offset = 0 if effects is None else effects - self._effects(cells.deaths[None])[0]

    def refit(self, deaths: Floats) -> Floats:
        placed = self._refit_group(self.base, deaths[:, self.members[self.base]])
        effects = self._effects(deaths) + self.offset
        found = np.dstack([np.repeat(placed[:, None], effects.shape[1], axis=1), effects])
        return np.where(np.isnan(found).any(axis=(1, 2), keepdims=True), np.nan, found)

    def _by_age(self, values: Floats) -> Floats:
        sums = np.zeros((len(self.members), self.cells.age.max() + 1, len(values)))
        np.add.at(sums, (self.cells.group, self.cells.age), values.T)
        return sums[:, np.unique(self.cells.age)].transpose(2, 0, 1)

    def _effects(self, deaths: Floats) -> Floats:
        deaths = self._by_age(deaths)
        found = (self._added if self.additive else self._multiplied)(deaths.sum(axis=2), deaths.sum(axis=1))
        return found - found[:, [self.base]]

    def _added(self, by_group: Floats, by_age: Floats) -> Floats:
        """Lin and Ying's closed form."""
        share = self.exposure / self.exposure.sum(axis=0)
        variation = np.diag(self.exposure.sum(axis=1)) - share @ self.exposure.T
        return (by_group - by_age @ share.T) @ np.linalg.pinv(variation, hermitian=True, rcond=1e-12)

    def _multiplied(self, by_group: Floats, by_age: Floats) -> Floats:
        """Cox's log hazard ratios, by turns with Breslow's baseline."""
        ratio = np.where(by_group.all(axis=1, keepdims=True), np.ones_like(by_group), np.nan)
        for _ in range(_MOST_TURNS):
            before, ratio = ratio, by_group / ((by_age / (ratio @ self.exposure)) @ self.exposure.T)
            if not (moving := np.abs(ratio / before - 1).max(axis=1) > 1e-11).any():
                break
        return np.log(np.where(moving[:, None], np.nan, ratio))

    def _moved(self, parameters: Floats, reference: Floats, age: Ints) -> Floats:
        base, effect = force(super()._moved(parameters, reference, age)), parameters[:, 2]
        return inside(probability(np.maximum(base + effect, 0) if self.additive else base * np.exp(effect)))


class OwnRates(Model):
    """A model by age alone, whose parameters are its rates. `profile[group, age]` is the reference by age."""

    def __init__(self, cells: Cells, profile: Floats) -> None:
        super().__init__(cells)
        self.profile = profile

    def _moved(self, parameters: Floats, reference: Floats, age: Ints) -> Floats:
        return parameters.T[np.minimum(age, parameters.shape[1] - 1)]


class Makeham(OwnRates):
    """mu = a + b·c^x."""

    def _refit_group(self, group: int, deaths: Floats) -> Floats:
        own = self.members[group]
        fit = fit_law("makeham", self.cells.age[own], deaths, self.cells.exposure[own])
        sound = fit.converged & ~fit.on_bound["b"] & ~fit.on_bound["c"] & ((deaths > 0).sum(axis=1) >= 3)
        return np.where(sound[:, None], fit.qx(np.arange(self.profile.shape[1])), np.nan)


class WhittakerHenderson(OwnRates):
    """λ is chosen once, on the deaths observed. Beyond their ages the logits follow the reference."""

    _QUICK_STEPS = 40

    def __init__(self, cells: Cells, profile: Floats, order: int, smoothing: float | None) -> None:
        super().__init__(cells, profile)
        self.order, self.smoothing = order, smoothing
        self._chosen: dict[int, tuple[float, Floats]] = {}

    def _refit_group(self, group: int, deaths: Floats) -> Floats:
        own = self.members[group]
        first, place = self.cells.age[own].min(), self.cells.age[own] - self.cells.age[own].min()
        exposure, observed, drawn = (np.zeros((rows, place.max() + 1)) for rows in (1, 1, len(deaths)))
        exposure[:, place], observed[:, place] = self.cells.exposure[own], self.cells.deaths[own]
        drawn[:, place] = deaths
        if group not in self._chosen:
            try:
                fit = smooth_poisson(observed[0], exposure[0], self.order, self.smoothing, "reml", 0.0)
            except TooLittle:
                return np.full((len(deaths), self.profile.shape[1]), np.nan)
            self._chosen[group] = float(np.nan_to_num(fit.smoothing)), np.log(force(fit.qx))
        log_force = self._smoothed(drawn, exposure[0], *self._chosen[group])
        return self._extended(probability(np.exp(np.minimum(log_force, 3))), first, self.profile[group])

    def _smoothed(self, deaths: Floats, exposure: Floats, smoothing: float, fitted: Floats) -> Floats:
        """All draws step together on the curvature of the first fit. Any that stray are fitted one by one."""
        basis, roughness = difference_basis(len(exposure), self.order)
        design, penalty = Dense(basis, roughness[None]), np.array([smoothing])
        inverse = design.curvature(exposure * np.exp(fitted), penalty).solve(np.eye(len(exposure)))
        coefficients = np.tile(fitted @ basis, (len(deaths), 1))
        possible = (deaths > 0).sum(axis=1) >= min(self.order, len(exposure))
        moving = np.flatnonzero(possible)
        for _ in range(self._QUICK_STEPS):
            now = coefficients[moving]
            expected = exposure * np.exp(np.minimum(now @ basis.T, 10))
            step = ((deaths[moving] - expected) @ basis - smoothing * roughness * now) @ inverse
            coefficients[moving] += step
            moving = moving[np.abs(step).max(axis=1, initial=0) > 1e-9]
        for draw in moving:
            try:
                coefficients[draw] = fit_poisson(design, deaths[draw], exposure, penalty).coefficients
            except NoFit:
                possible[draw] = False
        return np.where(possible[:, None], coefficients @ basis.T, np.nan)

    @staticmethod
    def _extended(qx: Floats, first: int, reference: Floats) -> Floats:
        ages = np.arange(len(reference))
        nearest = np.clip(ages, first, first + qx.shape[1] - 1)
        odds, own = (np.minimum(q, 1 - 1e-12) / (1 - np.minimum(q, 1 - 1e-12)) for q in (reference, qx))
        moved = own[:, nearest - first] * np.where(ages == nearest, 1, divide(odds, odds[nearest]))
        return moved / (1 + moved)
