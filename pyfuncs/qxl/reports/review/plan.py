"""What a review is run with: the options given, and the defaults chosen for this data."""

import os
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

import numpy as np

from qxl.formulas import inputs
from qxl.formulas.options import is_omitted, option_name
from qxl.formulas.readings import StudyReading
from qxl.formulas.registry import FORMULAS, read_with
from qxl.intake.cells import Context
from qxl.intake.lives.records import read_records
from qxl.intake.lives.study import Study, latest_day, today
from qxl.intake.named_tables import find_name
from qxl.intake.reading import Reading
from qxl.intake.sources import Source, open_source
from qxl.model.calendar import date_of
from qxl.model.errors import InputError, listing, show, suggestion
from qxl.model.life_table import LifeTable
from qxl.model.lives import Lives
from qxl.reports.review.coverage import coverage

ANNUITANTS, POPULATION = "TGH05/TGF05", "TH00-02/TF00-02"
ENOUGH_COVERED = 0.98  # of deaths and exposure, for the annuitants' table to be the default
JOIN_AGE = 95

OWN_OPTIONS = (
    "table",
    "rate",
    "valuation_date",
    "improvement",
    "age_band",
    "join_age",
    "share",
    "simulations",
)
GRADUATION_OPTIONS = ("smoothing", "order", "criterion", "final_age", "fit_from", "blend")
_SET_BY_THE_WORKBOOK = {
    "data",
    "policies",
    "by",
    "output",
    "select",
    "header",
    "weight",
    "unvalued",
    "floor",
    *OWN_OPTIONS,
}


def study_options() -> list[str]:
    """The options that can stand in the range which the review's formulas share."""
    names = (
        name for formula in ("ACTUAL_EXPECTED", "RESERVE_PORTFOLIO") for name in FORMULAS[formula].parameters
    )
    return [name for name in dict.fromkeys(names) if name not in _SET_BY_THE_WORKBOOK]


def _reading(*, reading: StudyReading) -> Reading:
    return reading


@dataclass
class Plan:
    data: Any  # as it was given
    source: Source
    context: Context
    given: dict[str, Any]
    chosen: dict[str, Any] = field(default_factory=dict)  # the defaults that depend on the data
    annuitants_need: dict[str, object] = field(
        default_factory=dict
    )  # the limits within which that table would serve
    sexed: bool = False
    is_sample: bool = False
    reference: LifeTable = field(init=False)

    @property
    def options(self) -> dict[str, Any]:
        return {"invalid": "drop", **self.chosen, **self.given}

    @property
    def reading(self) -> Reading:
        return read_with(_reading, self.options, self.context)

    @property
    def study(self) -> Study:
        return read_with(inputs.study, self.options, self.context, self.source)

    @property
    def lives(self) -> Lives:
        return self.study.lives

    @property
    def dated(self) -> bool:
        return self.lives.dates is not None

    @property
    def table_file(self) -> Path | None:
        return inputs.open_table(self.options["table"], self.context).path

    @property
    def pair(self) -> list[str] | None:
        """The two tables to blend, where the data has no sex and the table has."""
        found = None if self.sexed else find_name(str(self.options["table"]))
        return [name for _, name in found] if found and len(found) == 2 else None


def plan_review(data: Any, options: Mapping[str, object], context: Context) -> Plan:
    plan = Plan(data, open_source(data, context), context, _known(options))
    _end_before_the_future(plan)
    lives = plan.lives
    if not len(lives):
        steps = plan.study.ledger.waterfall()
        raise InputError(
            f"No row is left to study. Most went at the step '{steps['step'][steps['rows'].idxmax()]}'. "
            "`qxl call CHECK_DATA` shows them all."
        )
    plan.sexed = lives.covariates.name("sex") is not None
    if "table" not in plan.given:
        plan.chosen["table"] = POPULATION
        if plan.dated and option_name(plan.options.get("benefit", "annuity")) == "annuity":
            covered = coverage(lives, _table(plan, ANNUITANTS))
            if covered.share >= ENOUGH_COVERED:
                plan.chosen["table"] = ANNUITANTS
            else:
                plan.annuitants_need = covered.limits
    plan.reference = table = _table(plan, plan.options["table"])
    if other := [key for key in table.groups if key != "sex"]:
        raise InputError(
            "--table: a review takes a table by age, sex and time, and this one is also by "
            f"{listing(other)}. Give one part of it."
        )
    limits = coverage(lives, table).limits
    last_age = int(np.flatnonzero((~np.isnan(table.qx)).any(axis=1).all(axis=0)).max(initial=0))
    if not table.prospective and lives.exit_age.max() <= last_age + 1:
        plan.chosen["to_age"] = last_age  # so that an older life in next year's data does not stop the review
    plan.chosen |= limits | {"join_age": min(JOIN_AGE, last_age + 1)}
    if lives.amount is not None and len(edges := _round_edges(lives.amount)):
        plan.chosen["bands"] = ", ".join(f"{edge:.15g}" for edge in edges)
    return plan


def _known(options: Mapping[str, object]) -> dict[str, Any]:
    known = [*OWN_OPTIONS, *study_options(), *GRADUATION_OPTIONS]
    for name in map(option_name, options):
        if name not in known:
            raise InputError(
                f"A review has no option {show(name)}.{suggestion(name, known)} `qxl review --help` lists "
                "them."
            )
    return {option_name(name): value for name, value in options.items() if not is_omitted(value)}


def _end_before_the_future(plan: Plan) -> None:
    """Planned ends of cover lie in the future. Observation then stops at the latest entry or death."""
    if "to_date" in plan.given:
        return
    try:
        plan.study  # noqa: B018
    except InputError:
        records, _ = read_records(inputs.sheet_of(plan.source), plan.reading)
        if records.dates is None or latest_day(records) <= today():
            raise
        past = records.take((records.start <= today()) & ~(records.died & (records.end > today() + 1)))
        plan.chosen["to_date"] = date_of(latest_day(past, with_exits=False)).isoformat()


def _table(plan: Plan, name: object) -> LifeTable:
    table: LifeTable = read_with(
        inputs.reference, plan.options, plan.context, inputs.open_table(name, plan.context)
    )
    if plan.sexed or len(table.groups) != 2 or not find_name(str(name)):
        return table
    return replace(
        table.only(np.array([0])), groups=table.groups.iloc[:1, :0], qx=table.qx.mean(axis=0, keepdims=True)
    )


def _round_edges(amount: np.ndarray) -> list[float]:
    """Four round edges about the median. They are so coarse that next year's data seldom asks for others."""
    if not (amount > 0).any() or amount.min() == amount.max():
        return []
    ladder = np.outer(10.0 ** np.arange(-2, 13), [1, 2, 5]).ravel()
    middle = int(np.abs(np.log(ladder / np.median(amount[amount > 0]))).argmin())
    return ladder[max(middle - 2, 0) : middle + 2].tolist()


def beside(path: Path, given: object, folder: Path) -> str:
    """A file as a workbook in that folder names it: by a relative path, so that both can move together."""
    sheet = str(given).rpartition(path.name)[2].strip().strip('"')
    try:
        return Path(os.path.relpath(os.path.realpath(path), folder)).as_posix() + sheet
    except ValueError:  # on another drive
        return f"{path}{sheet}"
