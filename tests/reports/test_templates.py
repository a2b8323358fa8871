from pathlib import Path

import pytest
from pytest import approx

import qxl
from qxl.formulas.registry import FORMULAS
from qxl.hosts.batch import recompute
from qxl.reports.book.data_sheet import DataSheet
from qxl.reports.book.writing import write_book
from qxl.reports.sample import sample_portfolio
from qxl.reports.templates import TEMPLATES, portfolios, tour
from tests.workbooks import Stored, formulas_of

WORKBOOKS = Path(__file__).parents[2] / "workbooks"
OTHER_DATA = {
    "annual-review": lambda: sample_portfolio(6_000, seed=2),
    "tour": lambda: portfolios.annuitants(1_600, seed=2),
    "term-pricing": lambda: portfolios.term_policies(16_000, seed=2),
    "annuity-longevity": lambda: portfolios.annuitants(12_500, seed=2),
    "education-annuity": lambda: portfolios.children(7_000, seed=2),
}


def test_the_tour_shows_every_formula():
    assert sorted(stop.formula.partition("(")[0] for stop in tour.STOPS) == sorted(FORMULAS)


@pytest.mark.parametrize("name", TEMPLATES)
def test_the_workbook_in_the_repository_is_current(name, cli):
    """If not: qxl template all --out workbooks --force"""
    assert cli("template", name).code == 0
    assert formulas_of(WORKBOOKS / f"{name}.xlsx") == formulas_of(f"{name}.xlsx")
    assert not Stored(f"{name}.xlsx").errors()
    assert "is there already" in cli("template", name).err


def test_calc_gives_every_template_its_stored_results(tmp_path, soffice):
    outcomes = recompute([WORKBOOKS], tmp_path)
    assert len(outcomes) == len(TEMPLATES)
    for outcome in outcomes:
        assert (outcome.failure, outcome.changes.moved[:3], outcome.changes.errors[:3]) == (None, (), ()), (
            outcome.path
        )


@pytest.mark.parametrize("name", TEMPLATES)
def test_with_other_data_pasted_in_calc_gives_what_python_gives(name, tmp_path, soffice):
    book, rebuilt = TEMPLATES[name].build(), TEMPLATES[name].build(OTHER_DATA[name]())
    (sheet,) = (sheet for sheet in book.sheets.values() if isinstance(sheet, DataSheet))
    sheet.rows = rebuilt.sheets[sheet.name].rows
    write_book(book, tmp_path / "pasted.xlsx")
    write_book(rebuilt, tmp_path / "rebuilt.xlsx")
    (outcome,) = recompute([tmp_path / "pasted.xlsx"], tmp_path / "out")
    assert outcome.changes.moved
    assert not outcome.changes.errors
    pasted, expected = Stored(tmp_path / "out" / "pasted.xlsx"), Stored(tmp_path / "rebuilt.xlsx")
    compared = {"annual-review": ["Rates", "Table", "Validation", "Reserves"]}.get(
        name, set(book.sheets) - {sheet.name, "Settings"}
    )
    for page in compared:
        for new, old in zip(pasted.printed(page), expected.printed(page), strict=True):
            assert new == approx(old), page
    for figure in (figure for figure in book.names if figure.startswith("qxl_")):
        assert pasted[figure] == approx(expected[figure])


def test_each_simulated_portfolio_has_the_truth_that_it_states():
    term = qxl.cox(portfolios.term_policies(60_000), "sex, smoker", level=0.99)
    assert ((term.lower < [1.6, 2]) & (term.upper > [1.6, 2])).all()
    amounts = qxl.cox(portfolios.annuitants(30_000), "sex, log(amount)", level=0.99).iloc[-1]
    assert amounts.lower < 0.9 ** (1 / 0.693147) < amounts.upper
    parents = qxl.cox(portfolios.children(20_000), "parent", event="Left school", level=0.99).iloc[0]
    assert parents.lower < 0.7 < parents.upper
