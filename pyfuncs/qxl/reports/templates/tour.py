"""Every formula once, on data small enough to check by eye."""

from dataclasses import dataclass, replace

import numpy as np
from pandas import DataFrame

from qxl.formulas.registry import FORMULAS
from qxl.reports.book import Book, Column, Formula, Page
from qxl.reports.book.columns import ANY_SIZE, GENERAL, TEXT
from qxl.reports.book.pages import finish
from qxl.reports.reference import CHAPTERS
from qxl.reports.templates import portfolios
from qxl.reports.templates.study import data_sheet, introduce

_ROWS_SHOWN = 8
_WIDTHS = (21, *[13.5] * 7, 10)
_PAIR = '"TH00-02/TF00-02"'
_TERM = '"TH00-02",40,0.02,100000'


@dataclass(frozen=True)
class Stop:
    formula: str
    remark: str = ""


STOPS = (
    Stop("CHECK_DATA(six_lives)"),
    Stop(
        "EXPOSURE(six_lives)", "At 61, five lives spend half a year each, and one the whole year: 3.5 in all."
    ),
    Stop("SUFFICIENCY(by_age)"),
    Stop("STUDY_PERIOD(annuitants)"),
    Stop("FROM_SNAPSHOTS(yearly_lists,exits)", "A is on both lists, B dies between them, and C vanishes."),
    Stop('INDEPENDENCE(annuitants,"sex, scheme")'),
    Stop("KM_QX(six_lives)", "At 61, 2 of the 5 at risk die, and then 1 of 3. So qx = 1 - 3/5 × 2/3 = 0.6."),
    Stop("CRUDE_QX(six_lives)", "At 61, qx = 1 - exp(-3 / 3.5)."),
    Stop('LOGRANK(annuitants,"sex")'),
    Stop("WH_SMOOTH(by_age)"),
    Stop('LAW_QX(by_age,"gompertz")'),
    Stop(
        'POSITION_QX(by_age,"TH00-02","output=parameters")',
        "Without the option it gives the whole table, moved by this ratio.",
    ),
    Stop('CLOSE_QX(WH_SMOOTH(by_age),"final_age=110")'),
    Stop('VALIDATE(by_age,"TH00-02","select=statistic, value, p")'),
    Stop('SMR(by_age,"TH00-02")'),
    Stop('ACTUAL_EXPECTED(by_age,"TH00-02","age","age_band=5")'),
    Stop("CREDIBILITY(364)", "The square root of 364 / 1,082."),
    Stop(f'CREDIBILITY_KLUGMAN(annuitants,{_PAIR},"scheme")'),
    Stop(f"AMOUNT_BANDS(annuitants,{_PAIR},2)"),
    Stop('COX(annuitants,"sex, log(amount)")', "The truth is a ratio of 0.86 for each unit of log(amount)."),
    Stop('AALEN(annuitants,"sex","from_age=75; to_age=77")'),
    Stop('LIN_YING(annuitants,"sex")'),
    Stop('GAM_QX(annuitants,"s(age) + sex","from_age=70; to_age=90")'),
    Stop('FOREST_QX(annuitants,"sex","from_age=70; to_age=90")'),
    Stop('LIFE_TABLE("TH00-02","from_age=65; to_age=69")'),
    Stop('TABLE_QX("TGH05",65,2025)'),
    Stop('BLEND_QX("TH00-02","TF00-02",0.6,"from_age=65; to_age=69")'),
    Stop('LIFE_EXPECTANCY("TGF05",65,2026)'),
    Stop(
        'PROJECT_QX(LIFE_TABLE("TH00-02","from_age=65; to_age=66"),2024,0.01,2026)',
        "Each year's rate is 99% of the year before.",
    ),
    Stop("LEE_CARTER(by_year,2026)"),
    Stop('BONGAARTS("TF00-02",2002,65,24,"from_age=40; output=parameters")'),
    Stop(
        'RESERVE("TGF05",65,0.015,"year=2026")',
        "A life annuity of 1 a year, in arrears, for a woman of 65 in 2026.",
    ),
    Stop(f'PREMIUM({_TERM},"term",10)', "For a cover of 100,000 over ten years from age 40."),
    Stop(
        'PROFIT_TEST("TH00-02","TF00-02",40,0.02,100000,5,"select=duration, age, qx, yearly_premium, '
        'level_premium, reserve, result")'
    ),
    Stop('RESERVE_PORTFOLIO(annuitants,"TGH05/TGF05",0.015,"2024-12-31","sex")'),
    Stop(
        'BACKTEST(annuitants,"TGH05/TGF05",0.015,"2022-01-01","2024-12-31","select=year, opening, new, '
        'interest, paid, closing, result")'
    ),
    Stop('SCR(annuitants,"TGH05/TGF05",0.015,"2024-12-31")'),
    Stop('ESTIMATION_RISK(by_age,"TH00-02","smr","output=reserve; age=65; rate=1.5%; simulations=1000")'),
    Stop("QXL_WHY(CREDIBILITY(364))", "Give it the cell of a formula that has failed, or that has notes."),
    Stop("QXL_VERSION()"),
)


def _small_tables() -> dict[str, tuple[str, DataFrame]]:
    six = [(60, 61.5, 1), (60, 61.5, 0), (60.5, 61.5, 1), (61.5, 62, 0), (60, 63, 0), (61.25, 61.75, 1)]
    deaths = [21, 26, 22, 31, 29, 38, 36, 47, 44, 55, 61, 58]
    lists = [
        (name, f"{year}-12-31", born)
        for name, years, born in (
            ("A", (2022, 2023), "1950-03-01"),
            ("B", (2022,), "1941-07-15"),
            ("C", (2022,), "1955-11-30"),
        )
        for year in years
    ]
    year, age = np.meshgrid(np.arange(2020, 2025), np.arange(70, 73), indexing="ij")
    falling = np.rint(200 * 1.1 ** (age - 70) * 0.97 ** (year - 2020) + 4 * np.sin(year * age)).ravel()
    return {
        "six_lives": ("Six lives, by age", DataFrame(six, columns=["entry_age", "exit_age", "died"])),
        "by_age": (
            "Deaths and exposure",
            DataFrame({"age": range(70, 82), "deaths": deaths, "exposure": 1000}),
        ),
        "yearly_lists": (
            "Two lists of those in force",
            DataFrame(lists, columns=["id", "snapshot_date", "birth_date"]),
        ),
        "exits": ("Their exits", DataFrame({"id": ["B"], "death_date": ["2023-05-20"]})),
        "by_year": (
            "Deaths and exposure by year",
            DataFrame({"year": year.ravel(), "age": age.ravel(), "deaths": falling, "exposure": 10_000}),
        ),
    }


def build(data: DataFrame | None = None) -> Book:
    book = Book("A tour of qxl")
    page = Page(book, "Start", [21] * 5)
    page.start(
        book.title,
        "The sheets that follow show each formula once. Its text is given above its result, and the "
        "formula itself stands to the right, among the workings. All the data is made up. "
        "Change a yellow cell, and the results follow.",
    )
    for name, (title, frame) in _small_tables().items():
        page.heading(f"{title}: {name}")
        table = page.grid(len(frame), [Column(column, column, TEXT) for column in frame])
        for row, values in enumerate(frame.itertuples(index=False), table.top + 1):
            for column, value in enumerate(values):
                page.put(column, value if isinstance(value, str) else float(value), "input", row=row)
        book.names[name] = table.whole
    lives = portfolios.annuitants(1_500) if data is None else data
    about = f"annuitants: for the formulas that need more lives.\n\n{portfolios.ANNUITANTS}"
    book.names["annuitants"] = data_sheet(book, "Annuitants", lives, about).whole_columns()
    for chapter, title in CHAPTERS.items():
        page = Page(book, title, _WIDTHS)
        page.start(
            title,
            "Each formula with its text and its result. "
            f"Of a long result, the first {_ROWS_SHOWN} rows are shown.",
        )
        for stop in STOPS:
            if FORMULAS[stop.formula.partition("(")[0]].chapter == chapter:
                _show(page, stop)
    finish(book)
    book.arrange(["Annuitants"])
    return book


def _show(page: Page, stop: Stop) -> None:
    formula = FORMULAS[stop.formula.partition("(")[0]]
    introduce(page, formula.name, f"{formula.summary.replace('`', '')} {stop.remark}".strip(), stop.formula)
    if formula.returns_table:
        may_fail = formula.name == "FOREST_QX"  # it needs an extra, and its message says how to get it
        raw = page.workings.result(
            formula.name, stop.formula, rows=2 * may_fail or 1, may_fail=may_fail, columns=["age"] * may_fail
        )
        # Under the formula's own headers, which are what `select` takes.
        page.show(
            raw,
            [replace(column, label=column.name, format=_format(column)) for column in raw.columns],
            most=_ROWS_SHOWN,
        )
    else:
        page.put(0, Formula(stop.formula), "finding", ANY_SIZE, span=len(page.widths))
        page.row += 1


def _format(column: Column) -> str:
    return (
        ANY_SIZE
        if column.name in ("lower", "upper", "se", "exposure")
        else GENERAL
        if column.name in ("band", "died", "failed")
        else column.format
    )
