"""Terms that a portfolio's columns set row by row."""

from typing import Any

import numpy as np

from qxl.formulas.declaration import Parameter
from qxl.intake.cells import is_blank
from qxl.intake.values import BadValue
from qxl.model.errors import InputError, listing, note
from qxl.model.keys import BLANK
from qxl.model.policies import Policies

_FROM_ENTRY = ("term", "deferred", "guaranteed", "premium_term")


def terms_by_row(policies: Policies, terms: dict[str, Any], declared: dict[str, Parameter]) -> dict[str, Any]:
    """The terms, with an array for each that a column sets. A blank cell leaves the formula's own value."""
    columns = [name for name in terms if policies.covariates.name(name) == name]
    if "premium" in columns and "premium_term" not in columns and terms["premium_term"] is None:
        note(
            "The premium column is left aside, since it may hold single premiums already paid. "
            "It counts beside a premium_term."
        )
        columns.remove("premium")
    if not columns:
        return terms
    note(f"The column {listing(columns, 14)} sets that option for each row.")
    own = {name: _read(policies, declared[name]) for name in columns}
    terms = dict(terms)
    for name, (values, filled) in own.items():
        usual = np.nan if terms[name] is None and values.dtype != object else terms[name]
        terms[name] = np.where(filled, values, usual)
    if "premium" in own and "premium_term" in own:
        terms["premium"] = np.where(np.isnan(terms["premium_term"]), 0, terms["premium"])
    timed = {name: own[name][1] for name in _FROM_ENTRY if name in own}
    return _from_valuation(policies, terms, timed) if timed else terms


def _read(policies: Policies, parameter: Parameter) -> tuple[np.ndarray, np.ndarray]:
    """Each row's value, read as the option would be, and whether it has one."""
    factor = policies.factor(parameter.name)
    found: list[Any] = [None] * len(factor.levels)
    for code in np.flatnonzero(np.bincount(factor.codes)):
        label = factor.levels[code]
        try:
            found[code] = None if label == BLANK or is_blank(label) else parameter.read(label)
        except BadValue as error:
            row = policies.row_number[factor.codes == code].min()
            raise InputError(f"Row {row}, {parameter.name}: {error}") from None
    words = bool(parameter.choices) or parameter.name == "spouse_sex"
    values = np.array(found, dtype=object if words else float)
    return values[factor.codes], np.array([value is not None for value in found])[factor.codes]


def _from_valuation(
    policies: Policies, terms: dict[str, Any], timed: dict[str, np.ndarray]
) -> dict[str, Any]:
    """What is left, at the valuation, of periods that run from entry."""
    if policies.elapsed is None:
        note(f"The data has no entry dates, so {listing(timed)} runs from the valuation.")
        return terms
    deferral = np.where(timed.get("deferred", False), terms["deferred"], 0)
    paying = np.maximum(policies.elapsed - deferral, 0)
    for name, filled in timed.items():
        gone = paying if name in ("term", "guaranteed") else policies.elapsed
        left = terms[name] - gone
        terms[name] = np.where(filled, left if name == "term" else np.maximum(left, 0), terms[name])
    return terms
