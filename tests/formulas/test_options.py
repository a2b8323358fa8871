import inspect

import pandas as pd
import pytest
from pytest import approx

import qxl
from qxl.formulas.registry import FORMULAS
from qxl.intake.cells import CellError
from tests.portfolios import SAMPLE, notes_of

EXPECTED = qxl.reserve("TGF05", 65, 0.015, 1, "annuity", None, 2026, frequency=12)


@pytest.mark.parametrize(
    "rest",
    [
        ("year=2026; frequency=12",),
        ("", None, [[None]], 2026, " Frequency = 12 ;"),
        ([["year", 2026], [None, None], ["frequency", "12"], ["level", 0.99], ["deferred", None]],),
        ([["Option", "Value"], ["year", "2 026"], ["frequency", 12.0]],),
        ({"year": 2026, "frequency": 12},),
        ("year=2026", [["frequency", 12]]),
    ],
)
def test_options_stand_in_any_unused_place(rest):
    assert qxl.reserve("tgf 05", [[65]], "0,015", *rest) == approx(EXPECTED)


@pytest.mark.parametrize(
    ("options", "reason"),
    [
        ("levle=0.9", "no option levle. Did you mean level"),
        ("frequency=12", "no option frequency"),
        ([["levle", 0.9], ["by", "sex"]], "Did you mean level"),
        ("level=95", "write 95%"),
        ("level=0.9; level=0.8", "given twice"),
        ("level=0.9, by=sex", "Put ; between"),
        ("output=curves", "Did you mean curve"),
        ("by=band; bands=1000,5000", "one number or several"),
        ("by=prodcut", "Did you mean product"),
        ("from_date=2020", "is a year"),
        ("from_date=03/04/2020", "two ways"),
        ("from_age=80; to_age=70", "above to_age"),
        ("where=product:Grope", "Choose among Group"),
        ("select=age, q", "no column q"),
        ([["level", CellError("#REF!")]], "level: #REF! is an error"),
    ],
)
def test_a_bad_option_is_refused_with_its_cure(options, reason):
    with pytest.raises(qxl.InputError, match=reason):
        qxl.km_qx(SAMPLE, options)


def test_french_and_runs_are_understood():
    french = qxl.exposure(
        SAMPLE, "by=Sexe, band; bands=2 000, 12 000; from_date=31/12/2019; exit_covered=FAUX"
    )
    pd.testing.assert_frame_equal(
        french, qxl.exposure(SAMPLE, ["sex", "band"], "2019-12-31", bands=[2000, 12000])
    )
    assert qxl.credibility("1..3").shape == (3,)


def test_two_cells_side_by_side_are_columns_to_group_by():
    assert list(qxl.exposure(SAMPLE, [["sex", "product"]]))[:3] == ["sex", "product", "age"]


def test_the_formula_s_own_argument_comes_before_a_shared_range():
    result, notes = notes_of(qxl.exposure, SAMPLE, "sex", [["by", "product"], ["rate", 0.02]])
    assert result.columns[0] == "sex"
    assert "The formula's is used" in notes


def test_select_and_header_shape_the_cells():
    answer = FORMULAS["LIFE_TABLE"].call(["TH00-02", "select=qx, age; header=FALSE; to_age=0"])
    assert answer.cells() == [[0.00489, 0]]


@pytest.mark.parametrize("formula", FORMULAS.values(), ids=FORMULAS)
def test_every_formula_is_public_and_has_help_that_fits_excel(formula):
    python_form = getattr(qxl, formula.name.lower())
    assert list(inspect.signature(python_form).parameters)[: len(formula.arguments) + 1] == [
        *(a.name for a in formula.arguments),
        "options",
    ]
    for text in (formula.summary, *(parameter.help for parameter in formula.parameters.values())):
        assert 10 < len(text) <= 255


def test_a_law_s_rate_in_a_range_is_its_parameter_and_not_an_option():
    rates = qxl.law_qx(SAMPLE, "exponential", [["rate", 0.1]], to_age=70)
    assert rates.qx.tolist() == approx([0.09516258] * len(rates))  # 1 - exp(-0.1)
