"""A review is live: real Calc, from its formulas alone, gives what `qxl review` stored."""

import openpyxl
import pytest

from qxl.hosts.batch import recompute
from qxl.reports.changes import compare, read_state
from qxl.reports.review import write_review
from tests.portfolios import SAMPLE

YOUNGER = SAMPLE[SAMPLE.birth_date >= "1945"].head(1500)
SETTINGS = {"bands": "2000, 5000"}  # by default they are chosen from the data, and then stay in Settings


def pasted(review, source, path):
    """The first review, with the Data sheet of the second pasted over its own. No result is stored."""
    book = openpyxl.load_workbook(review)
    for row in openpyxl.load_workbook(source)["Data"].iter_rows():
        for cell in row:
            book["Data"][cell.coordinate] = cell.value
    book.save(path)


@pytest.fixture(scope="module")
def folder(soffice, tmp_path_factory):
    folder = tmp_path_factory.mktemp("reviews")
    write_review(YOUNGER, folder / "small.xlsx", SETTINGS)
    write_review(SAMPLE, folder / "large.xlsx", SETTINGS)
    pasted(folder / "small.xlsx", folder / "large.xlsx", folder / "pasted.xlsx")
    return folder


@pytest.fixture(scope="module")
def outcomes(folder):
    return recompute([folder / "small.xlsx", folder / "pasted.xlsx"], folder / "out", using="calc")


def test_calc_gives_the_results_that_were_stored(outcomes):
    assert (outcomes[0].failure, outcomes[0].notes) == (None, ())
    assert (outcomes[0].changes.moved, outcomes[0].changes.errors) == ((), ())


def test_with_more_rows_and_ages_pasted_in_it_gives_the_review_of_the_larger_data(folder, outcomes):
    assert (outcomes[1].failure, outcomes[1].notes) == (None, ())
    large = read_state(folder / "large.xlsx")
    assert len(compare(read_state(folder / "small.xlsx"), large).moved) > 1000
    changes = compare(large, read_state(folder / "out/pasted.xlsx"))
    assert [move for move in changes.moved if "print area" not in str(move.new)] == []
    assert changes.errors == ()
