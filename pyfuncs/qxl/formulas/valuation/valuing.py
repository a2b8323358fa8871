"""From lives and the terms of their contracts to reserves, by way of the cash-flow engine."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from pandas import DataFrame

from qxl.formulas.results import Labels
from qxl.formulas.valuation.idle_terms import note_idle_premium_term, note_idle_terms
from qxl.methods.cash_flows import Benefit, Contracts
from qxl.methods.cohorts import Cohorts
from qxl.methods.present_values import ModelPoints, by_year, present_values
from qxl.methods.survivors import ROUNDING, Survival
from qxl.model.arrays import Bools, Floats, Ints, same_for_all
from qxl.model.blocks import blockwise, looked_up
from qxl.model.errors import InputError, note
from qxl.model.interest import SpotCurve
from qxl.model.life_table import LifeTable
from qxl.model.lives import snap

BENEFITS = {benefit.name.lower(): benefit.value for benefit in Benefit}


@dataclass(frozen=True)
class Insured:
    """The lives to value."""

    labels: Sequence[Labels]  # each distinct set of labels, such as sex
    labelled: Ints  # each life's place there
    age: Floats
    origin: Ints  # the generation; in a select table, the policy year
    amount: Floats
    year: int | None  # of the valuation
    place: Callable[[int], str]  # names a life at the start of a message


def _part(age: Floats) -> Floats:
    """Of the year of age, already lived."""
    return blockwise(lambda age: age - np.floor(age), age)


class Valuation:
    """`terms` holds `benefit`, `term`, `elapsed` and each field of `Terms`, as one value or as an array.

    Unless it is the `whole` of what is valued, it cannot tell that an option has no effect, and does not say.
    """

    def __init__(
        self,
        table: LifeTable,
        insured: Insured,
        terms: Mapping[str, Any],
        rate: Floats | SpotCurve,
        whole: bool = True,
    ) -> None:
        if "duration" in table.groups and table.groups["duration"].nunique() > 1:
            raise InputError(
                f"{table.name} is by both duration and {table.axis}, and a life is followed along only one. "
                "Take its ultimate rates, as in LIFE_TABLE(table, "
                f'"where=duration:{table.groups["duration"].max()}"), or one {table.axis}.'
            )
        self.table, self.insured, self.terms, self._whole = table, insured, terms, whole
        self.spot = rate if isinstance(rate, SpotCurve) else None
        self.premium = self._each(self._numbers("premium"))
        benefit = self._codes("benefit", BENEFITS)
        start = self._numbers("deferred") - self._numbers("elapsed")
        stop = start + self._numbers("term")
        if terms["pay_to_age"] is not None:
            stop = np.fmin(stop, self._numbers("pay_to_age") - insured.age)
        reversion = self._numbers("reversion") * (benefit == Benefit.ANNUITY.value)
        self._check(benefit, stop, reversion > 0)
        if whole:
            note_idle_terms(terms)
        age = snap(insured.age)
        self.cohorts, curve, spouse_curve, spouse_part = self._cohorts(age, reversion > 0)
        self.survival = self.cohorts.survival()
        self.contracts = Contracts(
            curve=curve,
            part=_part(age),
            benefit=self._each(benefit),
            start=self._each(start),
            stop=self._each(np.where(np.isnan(stop), np.inf, stop)),
            frequency=self._each(self._numbers("frequency")),
            advance=self._each(self._codes("timing", {"arrears": 0, "advance": 1}) == 1),
            guaranteed=self._each(self._numbers("guaranteed")),
            growth=self._each(self._numbers("growth")),
            at_year_end=self._each(self._codes("claims", {"mid": 0, "end": 1}) == 1),
            reversion=self._each(reversion),
            spouse_curve=spouse_curve,
            spouse_part=spouse_part,
            rate=self._each(np.zeros(1) if isinstance(rate, SpotCurve) else np.atleast_1d(rate)),
        )

    @cached_property
    def premiums(self) -> Contracts:
        """Premiums of 1 on each anniversary. With no term to spread them over, there is one, at entry."""
        c, entry, term = self.contracts, -self._numbers("elapsed"), self._numbers("premium_term")
        once = c.is_annuity & (c.start == entry)
        usual = np.where(once, entry + 2 * ROUNDING, np.where(c.is_annuity, c.start, c.stop))
        return c.premiums(self._each(entry), np.where(np.isnan(term), usual, entry + term))

    def reserves(self, survival: Survival | None = None) -> Floats:
        """Benefits less premiums. NaN where the table cannot value the life."""
        reserves = self._values(self._points, survival)
        reserves *= self.insured.amount
        paying = self.premium > 0
        self.question_premiums(paying)
        if paying.any():
            reserves[paying] -= self.premium[paying] * self.values(self.premiums.take(paying), survival)
        return reserves

    def question_premiums(self, paying: Bools) -> None:
        if not paying.any():
            if self._whole:
                note_idle_premium_term(self.terms)
            return
        c, premiums = self.contracts, self.premiums
        if (paying & (premiums.stop == premiums.start + 2 * ROUNDING) & (self.premium > 0)).any():
            note("An annuity that is not deferred takes one premium, at entry. premium_term gives more.")
        if (paying & (premiums.instalments(premiums.stop) > premiums.instalments(c.stop) + 0.5)).any():
            note("premium_term is longer than the contract, so premiums are counted after its end.")

    @cached_property
    def _points(self) -> ModelPoints:
        return ModelPoints.of(self.contracts)

    def values(self, contracts: Contracts, survival: Survival | None = None) -> Floats:
        return self._values(ModelPoints.of(contracts), survival)

    def _values(self, points: ModelPoints, survival: Survival | None) -> Floats:
        values, last = present_values(points, survival or self.survival, self.spot)
        if self.spot is not None and last > self.spot.maturity[-1]:
            note(
                f"The spot rates stop at {self.spot.maturity[-1]:g} years. "
                "The last one is used for later payments."
            )
        return values

    def legs(self, chosen: Bools) -> list[tuple[Contracts, Floats]]:
        """The benefits of these policies and their premiums, each with its amounts."""
        paying = chosen & (self.premium > 0)
        return [
            (self.contracts.take(chosen), self.insured.amount[chosen]),
            ((self.premiums if paying.any() else self.contracts).take(paying), self.premium[paying]),
        ]

    def flows(self, chosen: Bools, gone: float = 0.0) -> tuple[Floats, Floats]:
        """`by_year` for the benefits of these policies and for their premiums, over the same years."""
        found = [by_year(*leg, self.survival, self.spot, gone) for leg in self.legs(chosen)]
        years = max(int(np.flatnonzero(sums[0]).max(initial=0)) + 1 for sums in found)
        benefits, premiums = (np.pad(sums, ((0, 0), (0, years)))[:, :years] for sums in found)
        return benefits, premiums

    def complete(self, values: Floats) -> Floats:
        """The values, if every life has one."""
        if np.isnan(values).any():
            raise InputError(self.why_not(int(np.isnan(values).argmax())))
        return values

    def why_not(self, life: int) -> str:
        """The cause and the cure, for a life that has no reserve."""
        own, spouse = int(self.contracts.curve[life]), int(self.contracts.spouse_curve[life])
        gaps = {c: self.cohorts.first_gap(c) for c in (own, spouse) if np.isnan(self.survival.alive[c, -1])}
        cohort = min(gaps, key=lambda c: gaps[c][0] - self.cohorts.age[c])
        age, time, alive = gaps[cohort]
        labels = {**self.insured.labels[self.insured.labelled[life]], "amount": self.insured.amount[life]}
        if self.table.amount_bounds is None:
            del labels["amount"]
        if cohort != own and "sex" in self.table.groups:
            labels["sex"] = "F" if self._has_wife()[life] else "M"
        lacks = self.table.lacks(labels, int(self.cohorts.group[cohort]), age, time)
        start = self.insured.place(life) + ("For the spouse, " if cohort != own else "")
        if age == self.cohorts.age[cohort]:
            return f"{start}{lacks}. Use a table that covers this life."
        ran_out = self.table.axis == "year" and time > self.table.times[-1]
        cure = "Project it further, with to_year" if ran_out else "Close it with CLOSE_QX"
        return f"{start}{lacks}, where {alive:.2%} are still alive and owed. {cure}, or give a shorter term."

    def _each(self, values: Any) -> Any:
        """An item for each life. One value is spread without being copied, unless copying is the quicker."""
        size = len(self.insured.age)
        if len(values) == size:
            return values
        return values.repeat(size) if size < 1000 else same_for_all(values, size)

    def _numbers(self, name: str) -> Floats:
        """One for each life, or one for all."""
        value = self.terms[name]
        return np.array(np.nan if value is None else value, dtype=float, ndmin=1, copy=None)

    def _codes(self, name: str, codes: Mapping[Any, int]) -> Ints:
        value = self.terms[name]
        if isinstance(value, np.ndarray):
            return np.select([value == word for word in codes], list(codes.values()))
        return np.array([codes[value]])

    def _refuse(self, lives: Bools, reason: str) -> None:
        if lives.any():
            raise InputError(self.insured.place(int(lives.argmax())) + reason)

    def _check(self, benefit: Ints, stop: Floats, married: Bools) -> None:
        endless, whole_life = np.isnan(stop), benefit == Benefit.WHOLE_LIFE.value
        for_life = whole_life | (benefit == Benefit.ANNUITY.value)
        self._refuse(endless & ~for_life, "This benefit needs a term. Give term or pay_to_age.")
        self._refuse(whole_life & ~endless, "whole_life has no term. Remove it, or use benefit=term.")
        if married.any():
            unknown = married & np.isnan(self._numbers("spouse_age"))
            self._refuse(unknown, "A reversion needs the spouse's age. Give spouse_age.")

    def _cohorts(self, exact: Floats, married: Bools) -> tuple[Cohorts, Ints, Ints, Floats]:
        """The cohorts; that of each life; and that of each spouse, with the part of the year of age lived."""
        table, insured, age = self.table, self.insured, exact.astype(np.int32)
        group = self._groups(insured.labels)
        if not married.any():
            cohorts, curve = Cohorts.of(table, group, age, insured.origin, insured.year)
            return cohorts, curve, curve, self._each(np.zeros(1))
        spouse = snap(np.where(married, self._numbers("spouse_age"), age))
        origin = insured.origin + (age - spouse.astype(int) if table.prospective else 0)
        cohorts, curve = Cohorts.of(
            table,
            np.r_[group, np.where(married, self._spouse_groups(), group)],
            np.r_[age, spouse.astype(int)],
            np.r_[insured.origin, origin],
            insured.year,
        )
        return cohorts, curve[: len(age)], curve[len(age) :], _part(spouse) * married

    def _groups(self, labels: Sequence[Labels]) -> Ints:
        if self.table.amount_bounds is not None:
            frame = DataFrame(labels, index=range(len(labels)))
            return self.table.locate(frame.take(self.insured.labelled), self.insured.amount)
        found = (self.table.match(each) for each in labels)
        groups = np.array([-1 if group is None else group for group in found], dtype=np.int32)
        return looked_up(groups, self.insured.labelled)

    def _spouse_groups(self) -> Ints:
        labels = self.insured.labels
        if "sex" not in self.table.groups:
            note(
                f"{self.table.name} is not by sex, so it serves for the spouse too. "
                "A pair such as TGH05/TGF05 tells them apart."
            )
            return self._groups(labels)
        women, men = (self._groups([{**each, "sex": sex} for each in labels]) for sex in "FM")
        return np.where(self._has_wife(), women, men)

    def _has_wife(self) -> Bools:
        only, insured = self.table.groups["sex"].iloc[0], self.insured
        is_man = np.array([each.get("sex", only) == "M" for each in insured.labels])[insured.labelled]
        said = self._codes("spouse_sex", {None: 0, "F": 1, "M": 2})
        return np.where(said == 0, is_man, said == 1)
