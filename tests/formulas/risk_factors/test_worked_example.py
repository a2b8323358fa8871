import doctest
from pathlib import Path


def test_the_worked_example_gives_the_results_that_it_shows():
    page = Path(__file__).parents[3] / "docs" / "larger-annuities.md"
    found = doctest.testfile(str(page), False, encoding="utf-8", optionflags=doctest.NORMALIZE_WHITESPACE)
    assert found.attempted > 10 and not found.failed
