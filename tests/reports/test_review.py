import hashlib
import re
import subprocess
import zipfile

import numpy as np
import pandas as pd
import pytest
from openxml_audit import OpenXmlValidator
from pytest import approx

import qxl
from qxl.intake.cells import Context
from qxl.methods.simulation import age_at_exit
from qxl.reports.review import build_review, data_page, write_review
from qxl.reports.sample import sample_portfolio
from tests.portfolios import SAMPLE
from tests.workbooks import Stored, formulas_of

QUICK = {"simulations": 200}
PAIR = "TGH05/TGF05"
SHEETS = [
    "Summary",
    "Settings",
    "Data",
    "Checks",
    "Rates",
    "Experience",
    "Table",
    "Validation",
    "Reserves",
    "Audit",
]


@pytest.fixture(scope="module")
def written(tmp_path_factory):
    """A review of a file with one unusable row, a death."""
    folder = tmp_path_factory.mktemp("review")
    data = SAMPLE.astype({"exit_date": object})
    data.loc[5, ["exit_date", "died"]] = "31/02/2020", 1
    data.to_csv(folder / "lives.csv", index=False)
    write_review(folder / "lives.csv", folder / "review.xlsx", QUICK)
    return folder


@pytest.fixture(scope="module")
def stored(written):
    return Stored(written / "review.xlsx")


def verdict_of(data, tmp_path, **options):
    review = build_review(data, tmp_path / "review.xlsx", QUICK | options, Context())
    assert not review.book.failures
    return " ".join(map(review.book.value, [*review.summary.findings, review.summary.cautions])), review


def test_the_named_figures_are_those_of_python(stored):
    usable = SAMPLE.drop(index=5)
    total = qxl.actual_expected(usable, PAIR).iloc[0]
    assert stored.values.sheetnames == SHEETS
    assert [stored[f"qxl_{name}"] for name in ("deaths", "exposure", "smr")] == approx(
        [total.deaths, total.exposure, total.ratio]
    )
    day = qxl.study_period(usable).to_date[0]
    assert stored["qxl_reserve"] == approx(qxl.reserve_portfolio(usable, PAIR, 0.015, day).reserve[0])
    assert not stored.errors()


def test_the_rates_shown_are_those_of_python(stored):
    smoothed = qxl.wh_smooth(qxl.km_qx(SAMPLE.drop(index=5), "sex")).query("age == 75")
    (row,) = (row for row in stored.printed("Rates") if row[0] == 75)
    assert [row[1:5], row[6:10]] == approx(smoothed[["exposure", "deaths", "crude", "qx"]].to_numpy())


def test_an_unusable_row_is_listed_under_its_own_number_and_flagged(stored):
    assert ["exit_date is not a date", 7, "exit_date", "31/02/2020"] in stored.printed("Checks")
    assert stored.values["Data"]["E7"].value == "31/02/2020"
    assert "left out: 1, of which 1 with a death" in stored.text("Summary")


def test_audit_names_the_file_and_its_digest(written, stored):
    assert hashlib.sha256((written / "lives.csv").read_bytes()).hexdigest() in stored.text("Audit")
    assert ["Interest (interest)", 0.015, 0.015] in stored.printed("Audit")


def test_the_workbook_is_portable(written):
    with zipfile.ZipFile(written / "review.xlsx") as package:
        names, book = package.namelist(), package.read("xl/workbook.xml").decode()
    assert sum("charts/chart" in name for name in names) >= 8
    assert not [name for name in names if re.search("vba|external|metadata", name)]
    assert "fullCalcOnLoad" not in book
    formulas = "\n".join(formulas_of(written / "review.xlsx").values())
    assert "KM_QX(study_data" in formulas
    assert not re.search(rf"_xl|\.xlam|{re.escape(written.name)}", formulas)


def test_the_file_meets_the_schema_of_office(tmp_path):
    write_review(SAMPLE.head(30), tmp_path / "review.xlsx", QUICK)
    assert not OpenXmlValidator().validate(tmp_path / "review.xlsx").errors


def test_every_page_reads_in_calc_without_the_add_in(written, soffice, tmp_path):
    profile = f"-env:UserInstallation={(tmp_path / 'profile').as_uri()}"
    subprocess.run(
        [
            soffice,
            profile,
            "--headless",
            "--convert-to",
            "xlsx",
            "--outdir",
            tmp_path,
            written / "review.xlsx",
        ],
        check=True,
        capture_output=True,
    )
    before, after = Stored(written / "review.xlsx"), Stored(tmp_path / "review.xlsx")
    for sheet in ("Summary", "Checks", "Rates", "Experience", "Table", "Validation", "Reserves"):
        for old, new in zip(before.printed(sheet), after.printed(sheet), strict=True):
            assert new == approx(old), sheet


def portfolio(size, factor, seed=1):
    """Men by age, dying at this multiple of TH00-02's force."""
    random = np.random.default_rng(seed)
    entry = random.uniform(60, 90, size)
    death = age_at_exit(
        qxl.life_table("TH00-02").qx.to_numpy(), entry, factor(entry) if callable(factor) else factor, random
    )
    return pd.DataFrame(
        {
            "sex": "M",
            "entry_age": entry,
            "exit_age": np.minimum(death, entry + 3),
            "died": (death < entry + 3) * 1,
        }
    )


@pytest.mark.parametrize(
    ("data", "options", "words"),
    [
        (portfolio(8000, 1), {}, "still fits.*chance alone could explain.*period table"),
        (portfolio(8000, 0.7), {}, "die less.*raise reserves.*understates"),
        (portfolio(8000, 0.7), {"benefit": "whole_life"}, "die less.*lower reserves.*holds a margin"),
        (portfolio(8000, lambda age: np.where(age < 78, 1.55, 0.8)), {}, "but not by age"),
        (portfolio(1000, 0.3), {}, "still 3\\d% of those that the proposed table expects"),
        (portfolio(200, 1), {}, "Too few deaths"),
        (portfolio(200, 1).assign(died=0), {}, "no deaths in the data"),
        (portfolio(1, 1).assign(died=0), {}, "few were expected"),
    ],
    ids=["fits", "lighter", "death cover", "tilted", "far off", "30 deaths", "no deaths", "one life"],
)
def test_the_verdict_follows_a_known_truth(data, options, words, tmp_path):
    assert re.search(words, verdict_of(data, tmp_path, **options)[0], re.DOTALL)


def test_the_proposed_table_comes_close_to_the_true_reserve(tmp_path):
    data = portfolio(30_000, 0.7)
    truth = qxl.life_table("TH00-02").assign(qx=lambda table: 1 - (1 - table.qx) ** 0.7)
    _, review = verdict_of(data, tmp_path)
    assert "smoothed rates" in review.book.value(review.verdict.proposal.methods[1])
    true_reserve = qxl.reserve_portfolio(data, truth, 0.015, "2000-12-31").reserve[0]
    assert review.book.value("qxl_reserve_proposed") == approx(true_reserve, rel=0.02)


def test_a_trend_and_late_reporting_are_pointed_out(tmp_path):
    data = sample_portfolio(12_000)
    assert not re.search("a year over|last year", verdict_of(data, tmp_path)[0])
    kept = 0.9 ** (data.exit_date.dt.year - 2015) > np.random.default_rng(7).random(len(data))
    assert re.search(
        r"fell by about (9|10|11)\.\d% a year", verdict_of(data.assign(died=data.died * kept), tmp_path)[0]
    )
    late = data.assign(died=data.died * (data.exit_date < "2024-05-01"))
    words, _ = verdict_of(late, tmp_path)
    assert "last year has far fewer deaths" in words
    assert "a year over" not in words


def test_reserves_on_different_policies_are_not_compared(tmp_path):
    qxl.life_table("TH00-02", to_age=94).to_csv(tmp_path / "open.csv", index=False)
    data = portfolio(1500, 1)
    words, review = verdict_of(data, tmp_path, table=str(tmp_path / "open.csv"), term=15)
    assert review.book.value("qxl_reserve_proposed") > 1.05 * review.book.value("qxl_reserve")
    assert review.book.value("qxl_reserve_change") == "–"
    assert re.search("effect on reserves cannot be worked out.*not in the reserves", words, re.DOTALL)


def test_with_no_sex_the_table_is_a_blend(tmp_path):
    data = SAMPLE.head(600).drop(columns=["sex", "amount"])
    _, review = verdict_of(data, tmp_path)
    assert review.book.value("qxl_smr") == approx(qxl.smr(data, qxl.blend_qx("TGH05", "TGF05", 0.5)))


def test_dates_that_the_annuitants_table_lacks_lead_to_the_other_or_to_a_narrower_study(tmp_path):
    early = SAMPLE.head(800).apply(
        lambda column: column - pd.DateOffset(years=24) if column.name.endswith("date") else column
    )
    words, _ = verdict_of(early, tmp_path)
    assert re.search(r"Against TH00-02/TF00-02.*--from-date 1997-01-01", words, re.DOTALL)
    words, review = verdict_of(early, tmp_path, table=PAIR)
    assert "outside the dates and ages" in words
    assert review.verdict.inputs.plan.options["from_date"] == "1997-01-01"


def test_covers_that_end_in_the_future_are_observed_to_the_latest_entry_or_death(tmp_path):
    data = SAMPLE.head(500).fillna({"exit_date": pd.Timestamp("2090-01-01")})
    _, review = verdict_of(data, tmp_path)
    assert review.book.value("qxl_exposure") == approx(qxl.exposure(SAMPLE.head(500)).exposure.sum())


def test_a_select_table_can_be_the_one_in_use(tmp_path):
    data = portfolio(2000, 0.5)
    _, review = verdict_of(data, tmp_path, table="2017 CSO")
    assert review.book.value("qxl_smr") == approx(qxl.smr(data, "2017 CSO"))


def test_a_large_file_is_linked_by_a_path_from_the_workbook(tmp_path, monkeypatch):
    monkeypatch.setattr(data_page, "MOST_ROWS_ON_A_SHEET", 100)
    (tmp_path / "out").mkdir()
    SAMPLE.head(500).to_parquet(tmp_path / "lives.parquet")
    write_review(tmp_path / "lives.parquet", tmp_path / "out" / "review.xlsx", QUICK, language="fr")
    stored = Stored(tmp_path / "out" / "review.xlsx")
    assert stored["study_data"] == "../lives.parquet"
    assert stored["qxl_deaths"] == SAMPLE.head(500).died.sum()
    assert "Revue annuelle" in stored.text("Synthèse")
    assert ["lignes lues", 0, 0, 500, stored["qxl_deaths"]] in stored.printed("Contrôles")


def test_with_no_file_the_sample_is_reviewed_and_said_to_be_one(cli):
    run = cli("review", "--simulations", 200)
    assert "simulated annuitants" in run.out
    assert run.out.strip().endswith("review.xlsx")
    assert Stored("review.xlsx")["qxl_deaths"] == sample_portfolio(20_000).died.sum()


@pytest.mark.parametrize(
    ("words", "reason"),
    [
        ("missing.csv", "not found"),
        ("lives.csv --rate 1.5", "Did you mean 1.5%"),
        ("lives.csv --table TGH5", "Did you mean TGH05"),
        ("lives.csv --benefit term", "needs a term"),
        ("lives.csv --frequncy 12", "Did you mean frequency"),
        ("lives.csv --by product", "no option by"),
        ("lives.csv --from-date 2030-01-01", "No row is left"),
        ("lives.csv --each prodcut", "Did you mean product"),
        ("lives.csv --previous lives.csv", "cannot be read as a workbook"),
        ("lives.csv --report nowhere/report.html", "cannot be written"),
    ],
)
def test_a_failed_review_leaves_the_existing_file_untouched(cli, tmp_path, words, reason):
    SAMPLE.head(60).to_csv("lives.csv", index=False)
    (tmp_path / "review.xlsx").write_text("last year")
    run = cli("review", *words.split(), "--simulations", 200)
    assert (run.code, reason in run.err) == (2, True), run.err
    assert (tmp_path / "review.xlsx").read_text() == "last year"
    assert sorted(path.name for path in tmp_path.iterdir()) == ["lives.csv", "review.xlsx"]


def test_the_data_is_never_overwritten(cli):
    SAMPLE.head(60).to_excel("lives.xlsx", index=False)
    assert "would be overwritten" in cli("review", "lives.xlsx", "--out", "lives.xlsx").err


def test_each_value_gets_a_safe_file_and_its_label_stays_text(cli, tmp_path):
    labels = ["=1+1", "<b>", "../a, b"]
    data = SAMPLE.head(600).assign(product=np.resize(labels, 600))
    data.to_csv("lives.csv", index=False)
    run = cli("review", "lives.csv", "--each", "product", "--report", "report.html", "--simulations", 200)
    assert run.code == 0, run.err
    deaths = data.groupby("product").died.sum()
    for label, name in zip(labels, ("review-1-1.xlsx", "review-b.xlsx", "review-a-b.xlsx"), strict=True):
        assert Stored(name)["qxl_deaths"] == deaths[label]
        assert [label, deaths[label]] in [row[:2] for row in Stored("review.xlsx").printed("Overview")]
    assert "=1+1" not in formulas_of("review.xlsx").values()
    page = (tmp_path / "report.html").read_text(encoding="utf-8")
    assert "&lt;b&gt;" in page
    assert "<b>" not in page


def test_what_moved_since_the_last_review(cli, written, stored):
    SAMPLE.head(2000).to_csv("lives.csv", index=False)
    assert (
        cli(
            "review", "lives.csv", "--previous", written / "review.xlsx", "--rate", "2%", "--simulations", 200
        ).code
        == 0
    )
    rows, deaths = Stored("review.xlsx").printed("Changes"), SAMPLE.head(2000).died.sum()
    assert ["Deaths", stored["qxl_deaths"], deaths, deaths - stored["qxl_deaths"]] in [
        row[:4] for row in rows
    ]
    assert ["Interest", 0.015, 0.02] in rows
    (earlier,) = (row[1] for row in stored.printed("Table") if row[0] == 80)
    assert ["Women, 80", earlier] in [row[:2] for row in rows]
    assert not [row for row in rows if row[0] == "Table in use"]
