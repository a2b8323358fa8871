"""The manual's examples run and give what they show, its reference is current, and its links resolve."""

import re
from urllib.parse import unquote

import pytest

from qxl.reports.reference import reference_markdown
from tests.manual.belongings import OWN_RANGES
from tests.manual.pages import PAGES, ROOT, anchors_in, examples_in, links_in
from tests.manual.reader import Reader

_QXL = r"(qxl|python install/run\.py)"
NOT_RUN = {
    rf"{_QXL} install$": "it changes the user's Excel and Calc",
    rf"{_QXL} test$": "it would run this test again",
    r"python install/installer\.py ": "it downloads packages",
    rf"{_QXL} serve ": "it holds a fixed port until it is stopped; the calls to it go to another",
    r"python -m benchmarks": "it takes minutes",
    r"=QXL_WHY\(cell\)$|=KM_QX\(\.\.\.\)$": "it is a pattern, not a call",
    r"=KM_QX\((Data\.)?A:[A-Z]\)$|=NA\(\)$|=SUM\(.*SEQUENCE": "it tries the spreadsheet itself",
}
each_page = pytest.mark.parametrize("page", PAGES, ids=lambda page: page.relative_to(ROOT).as_posix())


def text_of(page):
    return page.read_text(encoding="utf-8")


@pytest.fixture
def faults_in(cli, request):
    def faults(markdown, ranges=()):
        reader, found = Reader(cli, lambda: request.getfixturevalue("soffice"), ranges), []
        for example in examples_in(markdown):
            if not any(re.match(pattern, example.text) for pattern in NOT_RUN):
                try:
                    reader.tries(example)
                except Exception as error:
                    found.append(f"Line {example.line}: {example.text}\n{type(error).__name__}: {error}")
        return found

    return faults


@each_page
def test_every_example_runs_and_gives_what_it_shows(page, faults_in):
    faults = faults_in(text_of(page), OWN_RANGES.get(page.name, ()))
    assert not faults, "\n\n".join(faults)


@pytest.mark.parametrize(
    ("markdown", "right", "wrong"),
    [
        ("```\n=CREDIBILITY({})\n```", "364", '"many"'),
        ("```\n=CREDIBILITY(2000, 150%, 1)    {}\n```", "1.50", "1.51"),
        ("    =CREDIBILITY(2000, 2, 1)\n    1 × 2 + 0 × 1 = {}", "2.0", "2.1"),
        ("So `=CREDIBILITY(2000)` gives {}.", "1", "2"),
        ("```\n=SMR({}, Ours)\n```", "Policies", "Nothing"),
        ("```\nqxl sample --lives 50 | qxl call {} -\n```", "KM_QX", "KM"),
        ("```\n$ python install/run.py call CREDIBILITY 2000\n{}\n```", "1...", "2..."),
        ("```\nqxl call CREDIBILITY 2000\n```\n\n```text\n{}\n```", "1...", "2..."),
        ("```python\nimport {}\n```", "qxl", "qxl.nothing"),
        ("```python\n>>> 1 + 1\n{}\n```", "2", "3"),
        ("```csv\nentry_age,exit_age,died\n60,61,0\n60,{},1\n```", "62", "59"),
        ("```\n{}\n```", "=QXL_VERSION()", "make all"),
    ],
)
def test_an_example_that_is_wrong_or_not_understood_is_caught(markdown, right, wrong, faults_in):
    assert faults_in(markdown.format(right)) == []
    assert len(faults_in(markdown.format(wrong))) == 1


def test_nothing_is_excused_that_the_manual_does_not_show():
    shown = [example.text for page in PAGES for example in examples_in(text_of(page))]
    assert [pattern for pattern in NOT_RUN if not any(re.match(pattern, text) for text in shown)] == []


def test_the_reference_is_up_to_date():
    is_current = text_of(ROOT / "docs" / "reference.md") == reference_markdown()
    assert is_current, "Run: python -m qxl.reports.reference > docs/reference.md"


def targets_of(page):
    """The file and the heading of each link. A folder shows its README."""
    for link in links_in(text_of(page)):
        path, _, anchor = unquote(link).partition("#")
        file = (page.parent / path if path else page).resolve()
        yield file / "README.md" if (file / "README.md").exists() else file, anchor


@each_page
def test_every_link_leads_to_a_file_and_a_heading_that_exist(page):
    targets = set(targets_of(page))
    assert [file for file, _ in targets if not file.exists()] == []
    anchors = {file: anchors_in(text_of(file)) for file in {file for file, anchor in targets if anchor}}
    assert [(file, anchor) for file, anchor in targets if anchor and anchor not in anchors[file]] == []


def test_every_page_can_be_reached_from_the_readme():
    pages = {page.resolve() for page in PAGES}
    reached = [PAGES[0].resolve()]
    for page in reached:
        reached += {file for file, _ in targets_of(page)} & pages - set(reached)
    assert pages - set(reached) == set()
