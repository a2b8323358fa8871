"""Terms that a portfolio's columns set row by row."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from qxl.formulas.declaration import Parameter
from qxl.formulas.registry import FORMULAS
from qxl.intake.cells import is_blank, squeeze
from qxl.intake.values import BadValue
from qxl.model.errors import InputError, count, listing, note, show
from qxl.model.keys import BLANK
from qxl.model.policies import Policies

PERIODS = ("term", "deferred", "guaranteed", "premium_term")


def terms_by_row(policies: Policies, contract: Mapping[str, Any]) -> dict[str, Any]:
    """The terms, with an array for each that a column sets. A blank cell leaves the formula's own value.

    A row that sets a period keeps to its own anniversaries, and has the years since its entry as `elapsed`.
    """
    columns = [name for name in contract if policies.covariates.name(name) == name]
    if "premium" in columns and "premium_term" not in columns and contract["premium_term"] is None:
        note(
            "The premium column is left aside, since it may hold single premiums already paid. "
            "It counts beside a premium_term."
        )
        columns.remove("premium")
    for name in contract:
        if (header := policies.covariates.name(name)) and header != name and squeeze(header) == squeeze(name):
            note(f"The column {show(header)} is left aside. Headed exactly {name}, it would set that option.")
    if policies.covariates.name("rate") == "rate":
        note("The rate column is left aside: the formula's rate serves all rows. where=rate:... takes each.")
    terms = {**contract, "from_entry": False}
    if not columns:
        return terms
    note(f"Set for each row by the column of that name: {listing(columns, 15)}.")
    own = {name: _read(policies, FORMULAS["RESERVE"].parameters[name]) for name in columns}
    for name, (values, filled) in own.items():
        usual = np.nan if terms[name] is None and values.dtype != object else terms[name]
        terms[name] = np.where(filled, values, usual)
    if "premium" in own and "premium_term" in own:
        aside = own["premium"][1] & np.isnan(terms["premium_term"]) & (terms["premium"] > 0)
        terms["premium"] = np.where(aside, 0, terms["premium"])
        if aside.any():
            note(f"The premium is left aside in {count(int(aside.sum()), 'row')} with no premium_term.")
    if "elapsed" in own:
        return terms | {"from_entry": own["elapsed"][1]}
    timed = {name: own[name][1] for name in PERIODS if name in own}
    return _from_entry(policies, terms, timed) if timed else terms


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


def _from_entry(policies: Policies, terms: dict[str, Any], timed: dict[str, np.ndarray]) -> dict[str, Any]:
    """Every period of a row as from its entry. Those that the formula gives run from the valuation."""
    if policies.elapsed is None:
        note(f"The data has no entry dates, so {listing(timed)} runs from the valuation.")
        return terms
    from_entry = np.any([filled & (terms[name] > 0) for name, filled in timed.items()], axis=0)
    elapsed = np.where(from_entry, policies.elapsed, 0)
    for name in ("deferred", "term", "guaranteed", "premium_term"):
        if terms[name] is not None:
            after_deferral = name in ("term", "guaranteed")
            gone = np.maximum(elapsed - terms["deferred"], 0) if after_deferral else elapsed
            from_valuation = ~timed.get(name, np.False_) & (terms[name] > 0)
            if np.any(from_valuation):
                terms[name] = terms[name] + gone * from_valuation
    return terms | {"elapsed": elapsed, "from_entry": from_entry}
