"""From the children who draw an education annuity to its reserve, and how that reserve has held."""

from dataclasses import replace

from pandas import DataFrame

from qxl.model.calendar import day_of
from qxl.reports.book import Book, Chart, Column, Series, Table
from qxl.reports.book.by_age import along, span
from qxl.reports.book.charts import GREY, NAVY, TEAL
from qxl.reports.book.columns import (
    CHANGE,
    COUNT,
    DATE,
    FACTOR,
    ONE_DECIMAL,
    P_VALUE,
    PERCENT,
    WHOLE,
)
from qxl.reports.pasting import serial
from qxl.reports.sample import FIRST_DAY
from qxl.reports.settings import A_DATE, Setting, between
from qxl.reports.templates import portfolios
from qxl.reports.templates.study import (
    DATA,
    FREQUENCY,
    INTEREST,
    INVALID,
    OPTIONS,
    VALUATION_DATE,
    Study,
    introduce,
    step,
)

_AGES = 32
_EXITS = f'WH_SMOOTH(KM_QX({DATA},{OPTIONS}),"fit=classic; keep="&kept_ages&"; smoothing="&smoothness)'
_LEAVERS = Column("deaths", "Exits", COUNT)


def build(data: DataFrame | None = None) -> Book:
    study = Study(
        "Reserving for education annuities",
        portfolios.children(6_000) if data is None else data,
        portfolios.CHILDREN,
        [
            INTEREST,
            VALUATION_DATE,
            Setting(
                "backtest_from",
                "Backtest from",
                serial(day_of(FIRST_DAY.replace(year=2017))),
                "The first day of the backtest, which runs to the valuation date.",
                DATE,
                A_DATE,
            ),
            Setting(
                "kept_ages",
                "Ages not smoothed",
                "0..18",
                "Exits jump when school ends, and smoothing would blur that true step.",
            ),
            Setting(
                "smoothness",
                "Smoothing",
                1.0,
                "λ of Whittaker-Henderson: the larger, the smoother.",
                validation=between(0, 1e9),
            ),
            Setting("groups", "Groups", "parent", "The column of Data whose groups are compared."),
        ],
        [
            Setting("event", "The exit studied", "Left school", "The status that ends an annuity early."),
            Setting(
                "pay_to_age", "Last age paid", 25.0, "Payments stop at this age.", validation=between(18, 30)
            ),
            replace(FREQUENCY, value=4.0),
            INVALID,
        ],
    )
    exits, chart = _exits(study)
    logrank = _groups(study)
    reserve, certain, backtest = _reserves(study)
    book = study.book
    saved = f"1-{reserve.total('reserve')}/{certain.total('reserve')}"
    drift = f"{backtest.total('result')}/{backtest.total('opening')}"
    page = study.summary(
        "What must be held for annuities that stop when a child leaves school?",
        [
            book.words(
                "Allowing for exits lowers the reserve by {saved}, against paying every child to the last "
                "age.",
                saved=book.percent(saved),
            ),
            book.words(
                "Over the backtest, the result was {drift} of the opening reserve a year. It is on the "
                "years that the table was fitted to, so it checks the valuation, not the future.",
                drift=book.percent(drift, 2),
            ),
            f"IF({logrank.cell('p')}<0.05,"
            + book.words(
                "The groups leave school at different rates, so one table holds only while their mix does."
            )
            + f",{book.words('The groups do not differ beyond chance, so one table serves them all.')})",
        ],
        [
            ("qxl_lives", reserve.total("lives"), COUNT, "Children in force"),
            ("qxl_deaths", exits.total("deaths"), COUNT, "Exits observed"),
            ("qxl_reserve", reserve.total("reserve"), COUNT, "Reserve"),
            ("qxl_reserve_certain", certain.total("reserve"), COUNT, "Reserve with no exits"),
        ],
    )
    page.chart(chart, rows=24)
    return study.finished()


def _exits(study: Study) -> tuple[Table, Chart]:
    page = study.page(
        "Exits",
        "The rate at which annuities end early, by the child's age. "
        "The formulas are those of a mortality study, with leaving school as the event.",
        (12, *[16] * 5),
    )
    introduce(
        page,
        "Crude and smoothed rates",
        "Kaplan-Meier's rates, smoothed by Whittaker-Henderson at the ages when a child can leave.",
        _EXITS,
    )
    exits = page.workings.result("WH_SMOOTH", _EXITS, rows=_AGES, spare=1)
    crude = page.workings.result("KM_QX", f"KM_QX({DATA},{OPTIONS})", rows=_AGES)
    at = {"age": "[x]"}
    figures = {
        "crude": crude.lookup("qx", **at),
        "below": f"[crude]-{crude.lookup('lower', **at)}",
        "above": f"{crude.lookup('upper', **at)}-[crude]",
        "smoothed": exits.lookup("qx", **at),
    }
    drawn = along(page, "Rates", span(page, exits), figures, rows=_AGES)
    series = (
        Series("Crude, with its interval", drawn["crude"], "points", GREY, drawn["below"], drawn["above"]),
        Series("Smoothed", drawn["smoothed"]),
    )
    chart = Chart(
        "The rate of leaving school",
        drawn["x"],
        series,
        "Age (years)",
        "Yearly probability of exit",
        "0%",
        from_zero=True,
        x_step=2,
    )
    page.chart(chart, rows=16)
    page.show(
        exits,
        [
            "age",
            "exposure",
            _LEAVERS,
            Column("crude", "Crude rate", PERCENT),
            Column("qx", "Smoothed rate", PERCENT),
        ],
    )
    return exits, chart


def _groups(study: Study) -> Table:
    page = study.page(
        "Groups",
        "Do the groups leave school at the same rate? A p-value under 0.05 says that they do not.",
        (24, *[12] * 8),
    )
    logrank = step(
        page,
        "The log-rank test",
        "Each child is compared with those of the same age who are still at school.",
        f"LOGRANK({DATA},groups,{OPTIONS})",
        spare=5,
        columns=[Column("p_holm", "p, for several pairs", P_VALUE)],
    )
    columns = [
        _LEAVERS,
        Column("expected", "Expected exits", ONE_DECIMAL),
        *(Column(bound, f"{bound.title()} bound", PERCENT) for bound in ("lower", "upper")),
    ]
    step(
        page,
        "By how much",
        "Each group's exits against those that the common table expects.",
        f"ACTUAL_EXPECTED({DATA},{_EXITS},groups,{OPTIONS})",
        spare=10,
        columns=columns,
    )
    return logrank


def _reserves(study: Study) -> tuple[Table, Table, Table]:
    page = study.page(
        "Reserves",
        "The expected value of the payments left, and a check of it year by year.",
        (11, *[13.5] * 8),
    )
    valued = f"RESERVE_PORTFOLIO({DATA},{_EXITS},interest,valuation_date,"
    reserve = step(
        page,
        "The portfolio",
        "Each annuity is paid while the child studies, to the last age on Settings.",
        f"{valued}{OPTIONS})",
        stub="In force",
        columns=[Column("lives", "Children", COUNT)],
    )
    certain = page.workings.result("With no exits", f'{valued}"benefit=certain",{OPTIONS})')
    ages = page.workings.derived("Ages", 25, [Column("age", "Age", WHOLE, "[#]")])
    factors = {
        name: page.workings.column(
            "RESERVE", f'RESERVE({_EXITS},{ages["age"]},interest,1,"{benefit}",{OPTIONS})'
        )
        for name, benefit in (("exits", "annuity"), ("none", "certain"))
    }
    drawn = page.workings.derived(
        "Factors",
        ages.height,
        [Column(name, name, FACTOR, f"INDEX({cells},[#]+1)") for name, cells in factors.items()],
    )
    series = (
        Series("With exits", drawn["exits"], "line", NAVY),
        Series("With no exits", drawn["none"], "dashes", TEAL),
    )
    page.gap()
    page.chart(
        Chart(
            "The reserve for an annuity of 1 a year",
            ages["age"],
            series,
            "Age (years)",
            "Reserve",
            "0",
            x_step=2,
        ),
        rows=16,
    )
    formula = f"BACKTEST({DATA},{_EXITS},interest,backtest_from,valuation_date,{OPTIONS})"
    introduce(
        page,
        "The backtest",
        "Result = opening + new + interest - paid - closing. "
        "A result near 0 means that the reserve was about right.",
        formula,
    )
    backtest = page.workings.result("BACKTEST", formula, spare=15)
    money = [Column(name, name.title(), COUNT) for name in ("opening", "new", "interest", "paid", "closing")]
    page.show(
        backtest,
        [
            "year",
            *money,
            Column("result", "Result", CHANGE),
            _LEAVERS,
            Column("expected", "Expected exits", ONE_DECIMAL),
        ],
    )
    return reserve, certain, backtest
