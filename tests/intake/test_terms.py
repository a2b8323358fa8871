import contextlib

import pytest
from hypothesis import given
from hypothesis import strategies as st

import qxl
from qxl.intake.terms import read_terms
from tests.portfolios import SAMPLE


@pytest.mark.parametrize(
    ("text", "names"),
    [
        ("sex, smoker, log(amount)", ["sex", "smoker", "log(amount)"]),
        (
            "s(age)+ S( ln(amount), k=5) + ti(age, amount) + sex,",
            ["s(age)", "s(log(amount))", "ti(age, amount)", "sex"],
        ),
        (
            "Catégorie socio-pro, Rente (EUR), log(Rente (EUR))",
            ["Catégorie socio-pro", "Rente (EUR)", "log(Rente (EUR))"],
        ),
        ('"a + b", sqrt(`c, d`)', ["a + b", "sqrt(c, d)"]),
        ("sex*smoker, sex", ["sex", "smoker", "sex*smoker"]),
        ([["sex"], [None], ["s(amount, 4)"]], ["sex", "s(amount)"]),
    ],
)
def test_terms_are_read_as_people_write_them(text, names):
    assert [term.name for term in read_terms(text)] == names


@pytest.mark.parametrize(
    "text",
    [
        "log(amount",
        "amount^2",
        "exp(amount)",
        "s(age, k=1)",
        "s(a, b)",
        "log(s(a))",
        "a*b*c",
        "log()",
        "log(a + 1)",
        "- sex",
        ",",
    ],
)
def test_what_is_not_understood_is_refused(text):
    with pytest.raises(qxl.InputError):
        read_terms(text)


def test_python_in_a_term_is_never_run(tmp_path):
    mark = tmp_path / "ran"
    for text in (f"__import__('pathlib').Path({str(mark)!r}).touch()", f"log(open({str(mark)!r}, 'w'))"):
        with pytest.raises(qxl.InputError):
            qxl.cox(SAMPLE, text)
    assert not mark.exists()


@given(
    st.lists(st.sampled_from(["s(", "ti(", "log(", ")", ",", "+", "*", '"', "a", "b", "5", " "]), max_size=9)
)
def test_any_text_is_terms_with_named_columns_or_a_reason(pieces):
    with contextlib.suppress(qxl.InputError):
        assert all(part.column for term in read_terms("".join(pieces)) for part in term.parts)
