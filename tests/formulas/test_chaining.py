import pytest
from pytest import approx

import qxl
from qxl.reports.sample import sample_portfolio

SAMPLE = sample_portfolio(20_000)


@pytest.mark.parametrize("formula", [qxl.wh_smooth, qxl.close_qx, qxl.law_qx])
def test_exposure_and_deaths_are_carried_along_unchanged(formula):
    crude = qxl.km_qx(SAMPLE, "sex")
    carried = formula(crude).merge(crude, on=["sex", "age"], suffixes=("", "_before"))
    assert len(carried) == len(crude)
    assert carried[["exposure", "deaths"]].to_numpy() == approx(
        carried[["exposure_before", "deaths_before"]].to_numpy()
    )
