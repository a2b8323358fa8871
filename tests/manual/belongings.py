"""What the manual supposes its reader to have: the ranges and files that its examples name, simulated."""

from functools import cache

import numpy as np
import pandas as pd
import xlsxwriter

import qxl
from qxl.reports.sample import TRUTH, sample_portfolio
from tests.portfolios import lives, table


@cache
def policies():
    extract = sample_portfolio(6_000)
    return extract.assign(
        smoker=np.where(extract.id % 4, "no", "yes"),
        product=extract["product"].replace({"Group": "A", "Individual": "B"}),
    )


def _claims():
    """Those who entered during the observation, so that they have a policy year."""
    return policies()[policies().entry_date > policies().entry_date.min()]


def _smoothed():
    return qxl.wh_smooth(qxl.km_qx(policies(), "sex"))


RANGES = {
    "Policies": policies,
    "Lives": policies,
    "Claims": _claims,
    "Smoothed": _smoothed,
    "Closed": lambda: qxl.close_qx(_smoothed()),
    "Proposed": lambda: qxl.position_qx(policies(), "TH00-02/TF00-02", "brass", "sex"),
    "Ours": lambda: table(0, *TRUTH["M"].qx(np.arange(110)), 1),
    "StillInSchool": lambda: pd.DataFrame({"age": range(27), "lx": np.minimum(1, 0.8 ** np.arange(-17, 10))}),
}
# A page that spells out its own data.
OWN_RANGES = {
    "excel.md": {"Policies": lambda: lives((60, 60.5, 1), (60, 62, 0), (60.5, 62, 0))},
    "valuation-conventions.md": {"Table": lambda: table(60, 0.1, 0.2, 0.5, 1)},
}
OWN_RANGES["excel-testing.md"] = OWN_RANGES["excel.md"]


def _extract(path):
    policies().to_csv(path, index=False)


def _lists(path):
    every = policies()
    lists = [
        every[(every.entry_date <= day) & ~(every.exit_date <= day)].assign(snapshot_date=day)
        for day in ("2022-12-31", "2023-12-31", "2024-12-31")
    ]
    pd.concat(lists)[["id", "snapshot_date", "birth_date", "sex"]].to_csv(path, index=False)


def _exits(path):
    dead = policies()[policies().exit_date > "2022-12-31"]
    dead[["id", "exit_date", "died"]].to_csv(path, index=False)


def _population(path):
    year, age = (grid.ravel() for grid in np.meshgrid(np.arange(2000, 2020), np.arange(50, 95)))
    deaths = np.random.default_rng(1).poisson(1e5 * TRUTH["M"].qx(age) * 0.98 ** (year - 2000))
    pd.DataFrame({"year": year, "age": age, "deaths": deaths, "exposure": 1e5}).to_csv(path, index=False)


def _pricing(folder):
    folder.mkdir()
    with xlsxwriter.Workbook(folder / "annuities.xlsx") as book:
        book.add_worksheet("Summary").write_formula("C4", "=1204000*1.03", None, 1204000)
        book.define_name("reserve", "=Summary!$C$4")
    # As Excel encrypts one: a compound file that holds an EncryptedPackage.
    (folder / "term.xlsx").write_bytes(
        bytes.fromhex("d0cf11e0a1b11ae1") + bytes(504) + "EncryptedPackage".encode("utf-16-le")
    )


FILES = {
    "lives.csv": _extract,
    "policies.csv": _extract,
    "lists.csv": _lists,
    "exits.csv": _exits,
    "population.csv": _population,
    "pricing": _pricing,
}
