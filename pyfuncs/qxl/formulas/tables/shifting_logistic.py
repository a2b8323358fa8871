"""`BONGAARTS`."""

import math
from typing import Annotated, Literal

import numpy as np
from pandas import DataFrame

from qxl.formulas.arguments import positive, whole_age
from qxl.formulas.declaration import Argument
from qxl.formulas.graduation.surfaces import Surface
from qxl.formulas.inputs import GivenRates
from qxl.formulas.registry import formula
from qxl.formulas.results import parameters
from qxl.formulas.tables.horizon import BaseYear, ToYear, by_year_and_age, last_year, of_one_year
from qxl.methods.bongaarts import Decline, fit_thatcher
from qxl.methods.exposure import stack
from qxl.methods.law_fitting import LawFit
from qxl.model.arrays import divide
from qxl.model.errors import InputError, note
from qxl.model.keys import describe
from qxl.model.life_table import force
from qxl.model.lives import OLDEST


@formula
def bongaarts(
    rates: GivenRates,
    base_year: BaseYear,
    age: Annotated[int, Argument("The age in base_year of the generation that has the target.", whole_age)],
    target: Annotated[float, Argument("An expert's curtate life expectancy.", positive)],
    *,
    decline: Annotated[
        Literal["exponential", "linear"],
        Argument("Whether alpha falls by a fixed share a year, or in a line."),
    ] = "exponential",
    final_age: Annotated[
        int | None, Argument("The age at which qx is 1. By default that of the rates, or 130.", whole_age)
    ] = None,
    to_year: ToYear = None,
    output: Annotated[
        Literal["rates", "parameters"], Argument("The rates, or the law's parameters and the slope.")
    ] = "rates",
) -> DataFrame:
    """Projects rates to meet an expert's life expectancy: fits Thatcher's law, and lets its alpha fall.

    Gives `year, age, qx`. After t years alpha is alpha·exp(slope·t), or alpha·(1 + slope·t) with
    `decline=linear`. The slope gives the generation aged `age` in `base_year` the curtate expectancy
    `target`. `output=parameters` gives `alpha, beta, gamma, slope`, and `expectancy` as it would be with no
    decline.
    """
    groups = list(of_one_year(rates).groups())
    if len(groups) > 1:
        note("The one target serves every group. Choose a group with sex or where, to give each its own.")
    results = []
    for labels, cells in groups:
        group, known = describe(labels), cells.dropna(subset="qx")
        fit = _fit(cells, group)
        youngest = int(cells["age"].min())
        closes = known["qx"].iloc[-1] == 1 and not known.get("exposure", 0 * known["qx"]).iloc[-1] > 0
        final = final_age or (int(known["age"].iloc[-1]) if closes else OLDEST)
        if not youngest <= age < final:
            raise InputError(
                f"age must be from {youngest} to {final - 1}, the ages of the table{group}. Correct it."
            )
        law = Decline({name: float(value) for name, value in fit.values.items()}, decline == "linear", final)
        slope = law.slope_for(age, target)
        if slope > 1e-9:
            note(
                f"The target is below the expectancy with no decline, {law.expectancy(age, 0):.2f}{group}, "
                "so "
                "mortality rises."
            )
        if output == "parameters":
            counted = "exposure" in cells and (cells["exposure"] > 0).any()
            found = {
                name: (law.values[name], float(se) if counted else math.nan) for name, se in fit.se.items()
            }
            more = {"slope": (slope, math.nan), "expectancy": (law.expectancy(age, 0), math.nan)}
            results.append(parameters(labels, **found, **more))
            continue
        ages = np.arange(youngest, final + 1)
        qx = law.rates(ages, last_year(base_year, to_year, youngest, final) - base_year + 1, slope)
        years = base_year + np.arange(len(qx))
        if len(lost := years[np.isnan(qx).any(axis=1)]):
            note(
                f"From {lost[0]} the decline would take alpha, or some rates, below 0{group}: those are "
                "left out."
            )
        results.append(by_year_and_age(labels, years, ages, qx=qx).dropna(subset="qx"))
    return stack(results)


def _fit(cells: DataFrame, group: str) -> LawFit:
    """Rates with no exposure are fitted so that each relative error counts alike."""
    surface = Surface.of(cells)
    deaths, exposure = surface.counts()
    if not exposure.any():
        qx = np.nan_to_num(surface.crude())
        deaths = np.where((qx > 0) & (qx < 1), 1.0, 0.0)
        exposure = np.nan_to_num(divide(deaths, force(qx)))
    fit = fit_thatcher(surface.ages, deaths, exposure) if (deaths > 0).sum() >= 3 else None
    if fit is None or not fit.converged or fit.values["beta"] <= 0:
        raise InputError(
            f"Thatcher's law cannot be fitted{group}: it needs rates that rise with age, at three ages or "
            "more. "
            "Leave out the young ages with from_age, or smooth the rates first."
        )
    if (
        surface.ages[0] < 20
        and np.abs(np.log(divide(deaths, exposure * fit.force(surface.ages))[deaths > 0])).max() > 1
    ):
        note(f"Thatcher's law is for adults, and is far from some of the rates{group}. Try from_age=30.")
    return fit
