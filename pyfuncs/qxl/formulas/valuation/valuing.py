"""From lives and the terms of their contracts to reserves, by way of the cash-flow engine."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
from pandas import DataFrame

from qxl.methods.cash_flows import Benefit, Contracts, present_values
from qxl.methods.cohorts import Cohorts
from qxl.model.arrays import Bools, Floats, Ints
from qxl.model.errors import InputError, note
from qxl.model.interest import SpotCurve
from qxl.model.keys import labels_at
from qxl.model.life_table import LifeTable
from qxl.model.lives import snap

BENEFITS = {benefit.name.lower(): benefit for benefit in Benefit}


@dataclass(frozen=True)
class Insured:
    """The lives to value."""

    labels: DataFrame  # a row for each distinct set of labels, such as sex
    labelled: Ints  # each life's row there
    age: Floats
    origin: Ints  # the generation; in a select table, the policy year
    amount: Floats
    year: int | None  # of the valuation
    place: Callable[[int], str]  # names a life at the start of a message


class Valuation:
    """`terms` holds `benefit`, `term` and each field of `Terms`, as one value or as an array."""

    def __init__(
        self, table: LifeTable, insured: Insured, terms: Mapping[str, Any], rate: Floats | SpotCurve
    ) -> None:
        self.table, self.insured, self._terms = table, insured, terms
        self.spot = rate if isinstance(rate, SpotCurve) else None
        self.premium = self._numbers("premium")
        benefit = self._codes("benefit", BENEFITS)
        start = self._numbers("deferred")
        stop = np.fmin(start + self._numbers("term"), self._numbers("pay_to_age") - insured.age)
        reversion = self._numbers("reversion") * (benefit == Benefit.ANNUITY)
        self._check(benefit, stop, reversion)
        stop = np.nan_to_num(stop, nan=np.inf)
        age, spouse_age = (
            snap(insured.age),
            snap(np.where(reversion > 0, self._numbers("spouse_age"), insured.age)),
        )
        self.cohorts, curve, spouse_curve = self._cohorts(
            age.astype(int), spouse_age.astype(int), reversion > 0
        )
        self.contracts = Contracts(
            curve=curve,
            part=age % 1,
            benefit=benefit,
            start=start,
            stop=stop,
            frequency=self._numbers("frequency"),
            advance=self._codes("timing", {"arrears": 0, "advance": 1}) == 1,
            guaranteed=self._numbers("guaranteed"),
            growth=self._numbers("growth"),
            at_year_end=self._codes("claims", {"mid": 0, "end": 1}) == 1,
            reversion=reversion,
            spouse_curve=spouse_curve,
            spouse_part=spouse_age % 1,
            rate=np.broadcast_to(0.0 if isinstance(rate, SpotCurve) else rate, len(age)),
        )
        given = self._numbers("premium_term")
        self.premium_term = np.where(
            np.isnan(given), np.where(benefit <= Benefit.CERTAIN, start, stop), given
        )

    def reserves(self) -> Floats:
        """Benefits less premiums. NaN where the table cannot value the life."""
        reserves = self.insured.amount * self._values(self.contracts)
        paying = (self.premium > 0) & (self._numbers("premium_term") != 0)
        if paying.any():
            if (self.premium_term[paying] == 0).any():
                note("An annuity that is not deferred takes one premium, now. premium_term gives more.")
            reserves[paying] -= self.premium[paying] * self._values(
                self.contracts.premiums(self.premium_term).take(paying)
            )
        return reserves

    def _values(self, contracts: Contracts) -> Floats:
        values, last = present_values(contracts, self.cohorts.survival(), self.spot)
        if self.spot is not None and last > self.spot.maturity[-1]:
            note(
                f"The spot rates stop at {self.spot.maturity[-1]:g} years. "
                "The last one is used for later payments."
            )
        return values

    def why_not(self, life: int) -> str:
        """The cause and the cure, for a life that has no reserve."""
        own, spouse = int(self.contracts.curve[life]), int(self.contracts.spouse_curve[life])
        survival = self.cohorts.survival().alive
        cohort = own if np.isnan(survival[own]).any() else spouse
        age, time, alive = self.cohorts.first_gap(cohort)
        labels = labels_at(self.insured.labels, self.insured.labelled[life]) | {
            "amount": self.insured.amount[life]
        }
        lacks = self.table.lacks(labels, int(self.cohorts.group[cohort]), age, time)
        start = self.insured.place(life) + ("For the spouse, " if cohort != own else "")
        if age == self.cohorts.age[cohort]:
            return f"{start}{lacks}. Use a table that covers this life."
        ran_out = self.table.axis == "year" and time > self.table.times[-1]
        cure = "Project it further, with to_year" if ran_out else "Close it with CLOSE_QX"
        return f"{start}{lacks}, where {alive:.2%} are still alive and owed. {cure}, or give a shorter term."

    def _numbers(self, name: str) -> Floats:
        value = self._terms[name]
        return np.broadcast_to(
            np.asarray(np.nan if value is None else value, dtype=float), len(self.insured.age)
        )

    def _codes(self, name: str, codes: Mapping[Any, int]) -> Ints:
        value = self._terms[name]
        found = (
            np.select([value == word for word in codes], list(codes.values()))
            if isinstance(value, np.ndarray)
            else codes[value]
        )
        return np.broadcast_to(found, len(self.insured.age))

    def _refuse(self, lives: Bools, reason: str) -> None:
        if lives.any():
            raise InputError(self.insured.place(int(lives.argmax())) + reason)

    def _check(self, benefit: Ints, stop: Floats, reversion: Floats) -> None:
        endless, spouse_age = np.isnan(stop), self._numbers("spouse_age")
        for_life = (benefit == Benefit.ANNUITY) | (benefit == Benefit.WHOLE_LIFE)
        self._refuse(endless & ~for_life, "This benefit needs a term. Give term or pay_to_age.")
        self._refuse(
            ~endless & (benefit == Benefit.WHOLE_LIFE),
            "whole_life has no term. Remove it, or use benefit=term.",
        )
        self._refuse(
            (reversion > 0) & np.isnan(spouse_age), "A reversion needs the spouse's age. Give spouse_age."
        )
        annuity, on_death = (
            benefit == Benefit.ANNUITY,
            (benefit >= Benefit.TERM) & (benefit <= Benefit.ENDOWMENT),
        )
        for name, usual, applies in (
            ("timing", "arrears", benefit <= Benefit.CERTAIN),
            ("frequency", 1, benefit <= Benefit.CERTAIN),
            ("guaranteed", 0, annuity),
            ("reversion", 0, annuity),
            ("claims", "mid", on_death),
            ("spouse_age", None, reversion > 0),
            ("premium_term", None, self.premium > 0),
        ):
            if (
                not isinstance(self._terms[name], np.ndarray)
                and self._terms[name] != usual
                and not applies.any()
            ):
                note(f"{name} has no effect on this contract.")

    def _cohorts(self, age: Ints, spouse_age: Ints, married: Bools) -> tuple[Cohorts, Ints, Ints]:
        table, insured = self.table, self.insured
        group = self._groups(insured.labels, insured.labelled)
        if not married.any():
            cohorts, curve = Cohorts.of(table, group, age, insured.origin, insured.year)
            return cohorts, curve, curve
        origin = insured.origin + (age - spouse_age if table.prospective else 0)
        spouse_group = np.where(married, self._spouse_groups(), group)
        cohorts, curve = Cohorts.of(
            table,
            np.r_[group, spouse_group],
            np.r_[age, spouse_age],
            np.r_[insured.origin, origin],
            insured.year,
        )
        return cohorts, curve[: len(age)], curve[len(age) :]

    def _groups(self, labels: DataFrame, labelled: Ints) -> Ints:
        if self.table.amount_bounds is None:
            return self.table.locate(labels)[labelled]
        return self.table.locate(labels.take(labelled), self.insured.amount)

    def _spouse_groups(self) -> Ints:
        labels, labelled = self.insured.labels, self.insured.labelled
        if "sex" not in self.table.groups:
            note(
                f"{self.table.name} is not by sex, so it serves for the spouse too. "
                "A pair such as TGH05/TGF05 tells them apart."
            )
            return self._groups(labels, labelled)
        own = labels["sex"].to_numpy()[labelled] if "sex" in labels else self.table.groups["sex"].iloc[0]
        said = self._codes("spouse_sex", {None: 0, "F": 1, "M": 2})
        women, men = (self._groups(labels.assign(sex=sex), labelled) for sex in "FM")
        return np.where((said == 1) | ((said == 0) & (own == "M")), women, men)
