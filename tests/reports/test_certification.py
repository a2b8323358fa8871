import re
from pathlib import Path
from xml.etree import ElementTree

import pytest

import qxl
from qxl.intake.cells import Context
from qxl.reports.book import columns
from qxl.reports.certification import report_html
from qxl.reports.certification.figures import shown
from qxl.reports.review import build_review
from tests.portfolios import SAMPLE


def report(data, language="en"):
    return report_html(
        build_review(data, Path("review.xlsx"), {"simulations": 200}, Context(), language=language)
    )


def test_the_report_is_self_contained_and_has_the_review_s_figures():
    page = report(SAMPLE)
    assert "certifies nothing" in page
    assert len(re.findall(r"<h2>\d\.", page)) == 6
    assert not re.search(r"<script|<link|<img|src=|url\(|https?:", page)
    total = qxl.actual_expected(SAMPLE, "TGH05/TGF05").iloc[0]
    assert f"mortality should be {total.lower:.1%} of the table in use" in page
    charts = [ElementTree.fromstring(svg) for svg in re.findall(r"<svg.*?</svg>", page)]
    assert len(charts) == 4
    assert all(len(chart.findall("circle")) > 20 for chart in charts)


def test_a_report_on_no_deaths_says_what_cannot_be_concluded_in_french():
    page = report(SAMPLE[SAMPLE.died == 0].head(50), "fr")
    assert '<html lang="fr">' in page
    assert "aucune marge ne peut être mesurée" in page


@pytest.mark.parametrize(
    ("value", "format_", "english", "french"),
    [
        (1234567.8, columns.COUNT, "1,234,568", "1\u202f234\u202f568"),
        (-0.0312, columns.PERCENT_CHANGE, "-3.1%", "-3,1\u00a0%"),
        (0.0002, columns.P_VALUE, "<0.001", "<0,001"),
        (0.0001, "0.0##%", "0.01%", "0,01\u00a0%"),
        (45657.0, columns.DATE, "2024-12-31", "2024-12-31"),
    ],
)
def test_numbers_show_as_their_format_says(value, format_, english, french):
    assert (shown(value, format_, "en"), shown(value, format_, "fr")) == (english, french)
