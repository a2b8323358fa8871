import pandas as pd
import pytest

import qxl
from tests.portfolios import SAMPLE


def rates(table, *places):
    cells = qxl.life_table(table).set_index(["duration", "age"]).qx
    return [cells[place] for place in places]


def test_am92_has_its_published_select_rates():
    # q[60], q[59]+1 and q60, in the Formulae and Tables of the UK profession
    assert rates("SOA:2360", (0, 60), (1, 60), (2, 60)) == [0.005774, 0.007760, 0.008022]


def test_a_table_by_age_at_issue_meets_its_ultimate_rates():
    # Smokers have no selection left in their second year
    select, ultimate = rates("SOA:2320", (1, 60), (2, 60))
    assert select == ultimate


@pytest.mark.parametrize("soa_id", [2319, 2328, 2361, 2362, 2371, 258, 1136])
def test_at_one_age_rates_rise_with_the_years_since_selection(soa_id):
    at_65 = qxl.life_table(f"SOA:{soa_id}").query("age == 65").qx
    assert len(at_65) > 1
    assert (at_65.diff()[1:] > -0.07 * at_65[1:]).all()


def test_a_select_table_with_unclear_ages_is_refused():
    with pytest.raises(qxl.InputError, match="at issue or attained"):
        qxl.life_table("SOA:3601")


@pytest.mark.parametrize("table", ["TH00-02", "TGF05", "SOA:2360", "2001 CSO M", "years.csv"])
def test_a_table_written_as_xtbml_reads_back_the_same(cli, tmp_path, table):
    (tmp_path / "years.csv").write_text("age,2020,2021\n60,0.1,0.09\n61,0.2,0.19\n")
    (tmp_path / "table.xml").write_text(cli("call", "LIFE_TABLE", table, "--format", "xtbml").out)
    pd.testing.assert_frame_equal(qxl.life_table("table.xml"), qxl.life_table(table))


@pytest.mark.filterwarnings("ignore:The inplace keyword")
def test_pymort_reads_what_is_written(cli):
    from pymort import MortXML

    select, ultimate = MortXML(cli("call", "LIFE_TABLE", "SOA:2360", "--format", "xtbml").out).Tables
    assert (select.Values.vals[59, 2], ultimate.Values.vals[60]) == (0.007760, 0.008022)


def test_a_result_that_is_not_one_table_is_not_written_as_xtbml(cli):
    SAMPLE.to_csv("lives.csv", index=False)
    assert "--where sex:F" in cli("call", "KM_QX", "lives.csv", "sex", "--format", "xtbml").err
    assert "no age and qx" in cli("call", "EXPOSURE", "lives.csv", "--format", "xtbml").err
