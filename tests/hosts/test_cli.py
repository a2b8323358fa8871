import subprocess
import sys

import pandas as pd
import pytest
from pytest import approx

import qxl
from tests.portfolios import lives


def test_a_pipeline_gives_what_nested_calls_give(cli):
    assert cli("sample", "--lives", 5000, "--out", "lives.csv").code == 0
    text = ""
    for words in ("KM_QX lives.csv --by sex", "WH_SMOOTH -", "close_qx -", "RESERVE - 65 -0.5% --sex=F"):
        run = cli("call", *words.split(), stdin=text)
        assert run.code == 0, run.err
        text = run.out
    closed = qxl.close_qx(qxl.wh_smooth(qxl.km_qx("lives.csv", "sex")))
    assert float(text) == approx(qxl.reserve(closed, 65, -0.005, sex="F"), rel=1e-9)


def test_notes_go_to_standard_error_and_a_missing_value_is_empty(cli):
    run = cli(
        "call", "KM_QX", "-", "--select", "age, qx", stdin=lives((60, 61, 1), (62, 63, 0)).to_csv(index=False)
    )
    assert run.out == "age,qx\n60,1\n61,\n62,0\n"
    assert run.err.startswith("Note: Every death")


def test_a_label_that_looks_like_a_formula_stays_text_and_is_read_back(cli):
    data = lives((60, 60.5, 1)).assign(product="=1+1")
    first = cli("call", "EXPOSURE", "-", "product", stdin=data.to_csv(index=False))
    assert first.out.splitlines()[1] == "'=1+1,60,0.5,1"
    assert cli("call", "EXPOSURE", "-", "--where", "product:=1+1", stdin=first.out).out == first.out


@pytest.mark.parametrize(
    ("words", "reason"),
    [
        ("call KM", "no formula KM"),
        ("call KM_QX missing.csv", "not found"),
        ("call KM_QX -", "Standard input is empty"),
        ("call CREDIBILITY", "needs deaths"),
        ("call CREDIBILITY 3 --tolerence 0.1", "Did you mean tolerance"),
        ("call CREDIBILITY 3 --cv", "needs a value"),
        ("sample --out nowhere/lives.csv", "cannot be written"),
    ],
)
def test_bad_input_exits_with_2_and_its_reason(cli, words, reason):
    run = cli(*words.split())
    assert (run.code, run.out) == (2, "")
    assert reason in run.err


def test_help_comes_from_the_declaration(cli):
    assert "WH_SMOOTH" in cli("call").out
    assert "--spouse-age" in cli("call", "RESERVE", "--help").out


def test_the_sample_is_the_same_in_csv_and_parquet(cli):
    for name in ("lives.csv", "lives.parquet"):
        assert "true force of mortality" in cli("sample", "--lives", 500, "--out", name).err
    pd.testing.assert_frame_equal(qxl.exposure("lives.csv", "sex"), qxl.exposure("lives.parquet", "sex"))


def test_a_simple_call_loads_no_slow_library():
    code = """import sys, qxl.hosts.cli
try: qxl.hosts.cli.main(["call", "CREDIBILITY", "364"])
finally: print(*sys.modules)"""
    answer, modules = subprocess.run(
        [sys.executable, "-c", code], capture_output=True, text=True
    ).stdout.splitlines()
    assert float(answer) == approx(0.57995, abs=1e-5)
    assert not {"scipy", "statsmodels", "openpyxl", "xlsxwriter", "sklearn", "starlette", "xlwings"} & set(
        modules.split()
    )
