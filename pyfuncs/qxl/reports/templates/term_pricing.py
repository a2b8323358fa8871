"""From a term portfolio's lives to a premium, and the profit that its prudence leaves."""

from dataclasses import replace

from pandas import DataFrame

from qxl.reports.book import Book, Chart, Column, Formula, Series, Table
from qxl.reports.book.by_age import AGES, along, rate_chart, span
from qxl.reports.book.charts import GREY, NAVY, ORANGE, TEAL
from qxl.reports.book.columns import (
    ANY_SIZE,
    COUNT,
    FACTOR,
    GENERAL,
    PERCENT,
    PERCENT_CHANGE,
    RATE,
    TEXT,
    TWO_DECIMALS,
    WHOLE,
)
from qxl.reports.book.expressions import decimals, positive
from qxl.reports.settings import Setting, between
from qxl.reports.templates import portfolios
from qxl.reports.templates.study import DATA, INTEREST, INVALID, OPTIONS, Study, introduce, step

_COVER = 'issue_age,interest,sum_assured,"term",cover_term'
_LONGEST_COVER = 45


def build(data: DataFrame | None = None) -> Book:
    study = Study(
        "Pricing a term cover",
        portfolios.term_policies(15_000) if data is None else data,
        portfolios.TERM,
        [
            Setting(
                "issue_age",
                "Age at issue",
                40.0,
                "Of the cover that is priced.",
                validation=between(18, 80, whole=True),
            ),
            Setting(
                "cover_term", "Term", 20.0, "In years.", validation=between(1, _LONGEST_COVER - 1, whole=True)
            ),
            Setting(
                "sum_assured",
                "Sum assured",
                100_000.0,
                "Paid on death, in the middle of the year on average.",
                COUNT,
                between(1, 1e9),
            ),
            replace(INTEREST, value=0.02),
            Setting(
                "prudence",
                "Prudence",
                0.5,
                "The prudent table is fitted to the upper bounds of intervals at this level.",
                "0%",
                between(0.05, 0.99),
            ),
            Setting(
                "factors",
                "Risk factors",
                "sex, smoker",
                "The columns of Data that Cox's and Aalen's models take.",
            ),
        ],
        [
            Setting(
                "from_age", "Youngest age", 30.0, "Of the study.", validation=between(0, 130, whole=True)
            ),
            Setting("to_age", "Oldest age", 69.0, "Of the study.", validation=between(0, 130, whole=True)),
            INVALID,
        ],
    )
    crude = f"KM_QX({DATA},{OPTIONS})"
    best, prudent = (
        f'LAW_QX({crude},"final_age=110")',
        f'LAW_QX({crude},"final_age=110; prudent=upper; prudent_level="&prudence)',
    )
    rates = _tables(study, crude, best, prudent)
    cox = _risk_factors(study)
    test, premiums = _premiums(study, best, prudent)
    book = study.book
    level, fair = premiums.cell("prudent"), premiums.cell("best")
    figures = {
        "age": "issue_age",
        "term": "cover_term",
        "premium": decimals(level, 2, "en"),
        "margin": book.percent(f"{level}/{fair}-1"),
    }
    page = study.summary(
        "What should a term cover cost?",
        [
            book.words(
                "A cover of {term} years from age {age} needs a level net premium of {premium} a year.",
                **figures,
            ),
            book.words(
                "That is {margin} above the best estimate, for the portfolio's own mix of lives and before "
                "expenses.",
                **figures,
            ),
            f'IF(COUNTIFS({cox["p"]},"<"&0.05)>0,'
            + book.words(
                "The risk factors change mortality beyond chance, so one premium for all invites the worse "
                "risks. Premiums gives one for each profile."
            )
            + f",{book.words('No risk factor changes mortality beyond chance, so one premium serves all.')})",
        ],
        [
            ("qxl_deaths", rates[0].total("deaths"), COUNT, "Deaths"),
            ("qxl_best_estimate", fair, TWO_DECIMALS, "Premium, best estimate"),
            ("qxl_premium", level, TWO_DECIMALS, "Premium, prudent table"),
            ("qxl_profit", test.total("discounted"), TWO_DECIMALS, "Expected profit at issue"),
        ],
    )
    page.chart(rates[1], rows=24)
    return study.finished()


def _tables(study: Study, crude: str, best: str, prudent: str) -> tuple[Table, Chart]:
    page = study.page(
        "Tables",
        "Makeham's law, mu = a + b·c^x, is fitted twice: to the crude rates for a best estimate, and to "
        "their upper bounds for a prudent table.",
        (16, *[14] * 6),
    )
    columns = [Column("value", "Value", "0.000E+00"), Column("se", "Standard error", "0.000E+00")]
    step(
        page,
        "The best estimate",
        "Its parameters, fitted by Poisson likelihood.",
        f'LAW_QX({crude},"output=parameters")',
        columns=columns,
    )
    introduce(
        page,
        "Both tables",
        "The margin is how far the prudent rate lies above the best estimate.",
        best,
        prudent,
    )
    observed, fitted, loaded = (
        page.workings.result(formula.partition("(")[0], formula, rows=AGES)
        for formula in (crude, best, prudent)
    )
    figures = {
        name: positive(table.lookup("qx", age="[x]"))
        for name, table in (("crude", observed), ("best", fitted), ("prudent", loaded))
    }
    figures |= {
        "below": f"[crude]-{observed.lookup('lower', age='[x]')}",
        "above": f"{observed.lookup('upper', age='[x]')}-[crude]",
    }
    drawn = along(page, "Rates", span(page, observed), figures)
    series = (
        Series("Crude, with its interval", drawn["crude"], "points", GREY, drawn["below"], drawn["above"]),
        Series("Best estimate", drawn["best"]),
        Series("Prudent", drawn["prudent"], "dashes", ORANGE),
    )
    page.header_rows = page.row, page.row
    page.derived(
        AGES,
        [
            Column("age", "Age", WHOLE, f"INDEX({observed['age']},[#]+1)"),
            Column("exposure", "Years lived", COUNT, f"INDEX({observed['exposure']},[#]+1)"),
            Column("deaths", "Deaths", COUNT, f"INDEX({observed['deaths']},[#]+1)"),
            Column("crude", "Crude rate", RATE, f"INDEX({observed['qx']},[#]+1)"),
            Column("best", "Best estimate", RATE, positive(fitted.lookup("qx", age="[age]"))),
            Column("prudent", "Prudent", RATE, positive(loaded.lookup("qx", age="[age]"))),
            Column("margin", "Margin", PERCENT, "[prudent]/[best]-1"),
        ],
    )
    return observed, rate_chart(page, "Crude rates and the two Makeham tables", drawn, series)


def _risk_factors(study: Study) -> Table:
    page = study.page(
        "Factors",
        "Do the risk factors change mortality? Cox's model gives each a ratio of forces, and Aalen's an "
        "added force that can vary with age. A p-value under 0.05 is beyond chance.",
        (17, 15, *[13.5] * 6),
        "Risk factors",
    )
    term = Column("term", "Term", TEXT)
    bounds = [Column("lower", "Lower bound", FACTOR), Column("upper", "Upper bound", FACTOR)]
    cox = step(
        page,
        "Cox's model",
        "A hazard ratio of 2 doubles the force at every age.",
        f"COX({DATA},factors,{OPTIONS})",
        spare=3,
        columns=[term, *bounds],
    )
    own = page.workings.options(OPTIONS, {"output": "tests"})
    page.heading("Aalen's model")
    page.text("Tests of no effect, and of an effect that is the same at every age.")
    page.result(
        "AALEN",
        f"AALEN({DATA},factors,{own})",
        spare=5,
        columns=[term, Column("statistic", "Statistic", ANY_SIZE)],
    )
    introduce(
        page,
        "The force that each factor adds",
        "It is added up over age, so the slope is the effect: a curve that steepens is an effect that grows.",
        f"AALEN({DATA},factors,{OPTIONS})",
    )
    added = page.workings.result("AALEN", f"AALEN({DATA},factors,{OPTIONS})", rows=6 * AGES, spare=1)
    charts = []
    for place in range(2):
        at = {"term": cox.cell("term", place), "age": "[x]"}
        count = f"COUNTIFS({added['term']},{at['term']},{added['age']},[x])"
        drawn = along(
            page,
            "Aalen",
            span(page, added),
            {
                name: f"IF({count}>0,{added.lookup(name, **at)},NA())"
                for name in ("cumulative", "lower", "upper")
            },
        )
        series = (
            Series("Added force", drawn["cumulative"]),
            Series("Its interval", drawn["lower"], "bound", GREY),
            Series("upper", drawn["upper"], "bound", GREY, in_legend=False),
        )
        charts.append(
            Chart(Formula(at["term"]), drawn["x"], series, "Age (years)", "Force, added up", "0.00", x_step=5)
        )
    page.chart(*charts, rows=17)
    return cox


def _premiums(study: Study, best: str, prudent: str) -> tuple[Table, Table]:
    page = study.page(
        "Premiums",
        "Net premiums for the cover on Settings. A level premium is more than the early years cost, which "
        "builds the reserve that the later years use.",
        (20, *[14.5] * 6),
    )
    introduce(
        page, "The level premium", "For the portfolio's own mix of lives.", f"PREMIUM({prudent},{_COVER})"
    )
    premiums = page.grid(
        1,
        [
            Column("who", "", TEXT),
            Column("best", "Best estimate", TWO_DECIMALS),
            Column("prudent", "Prudent table", TWO_DECIMALS),
        ],
    )
    page.line(
        premiums, 0, ["All lives", *(Formula(f"PREMIUM({table},{_COVER})") for table in (best, prudent))]
    )

    page.heading("By profile")
    page.text(
        "Best estimates on each model's own rates. "
        "The yellow profiles are inputs: name a value for each factor."
    )
    rates = page.workings.options(OPTIONS, {"output": "rates"})
    profiles = [f"sex:{sex}, smoker:{smoker}" for sex in "FM" for smoker in ("no", "yes")]
    table = page.grid(
        len(profiles),
        [
            Column("profile", "Profile", TEXT),
            Column("cox", "Cox", TWO_DECIMALS),
            Column("aalen", "Aalen", TWO_DECIMALS),
            Column("gap", "Cox against all lives", PERCENT_CHANGE),
        ],
    )
    for place, profile in enumerate(profiles):
        cell = page.put(0, profile, "input", row=table.top + 1 + place)
        by_model = [
            Formula(f'PREMIUM({model}({DATA},factors,{rates}),{_COVER},"where="&{cell})')
            for model in ("COX", "AALEN")
        ]
        page.line(
            table,
            place,
            [profile, *by_model, Formula(f"{table.cell('cox', place)}/{premiums.cell('best')}-1")],
        )
        page.cells[table.top + 1 + place, 0].style = "input"

    formula = f"PROFIT_TEST({prudent},{best},issue_age,interest,sum_assured,cover_term)"
    introduce(
        page,
        "The profit test",
        "The cover is priced on the prudent table, and deaths follow the best estimate.",
        formula,
    )
    chart_row = page.row
    page.row += 15
    test = page.workings.result("PROFIT_TEST", formula, rows=_LONGEST_COVER, spare=1)
    money = {
        "yearly_premium": "Yearly premium",
        "level_premium": "Level premium",
        "reserve": "Reserve",
        "result": "Expected result",
    }
    page.header_rows = page.row, page.row
    page.show(
        test,
        [
            Column("duration", "Policy year", WHOLE),
            Column("age", "Age", GENERAL),
            Column("qx", "Prudent qx", RATE),
            *(Column(name, label, TWO_DECIMALS) for name, label in money.items()),
        ],
    )
    drawn = along(
        page,
        "Premiums",
        span(page, test, column="duration"),
        {name: test.lookup(name, duration="[x]") for name in money},
        rows=_LONGEST_COVER,
    )
    lines = (
        Series("Yearly", drawn["yearly_premium"], "line", TEAL),
        Series("Level", drawn["level_premium"], "dashes", NAVY),
    )
    page.chart(
        Chart(
            "Yearly and level premiums", drawn["x"], lines, "Policy year", "Premium a year", COUNT, x_step=5
        ),
        Chart(
            "The reserve",
            drawn["x"],
            (Series("Reserve", drawn["reserve"]),),
            "Policy year",
            "For a policy in force",
            COUNT,
            x_step=5,
        ),
        rows=15,
        row=chart_row,
    )
    return test, premiums
