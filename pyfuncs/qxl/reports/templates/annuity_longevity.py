"""From annuitants' lives to their reserve on several models, and the capital for longevity."""

from pandas import DataFrame

from qxl.reports.book import Book, Chart, Column, Formula, Series, Table
from qxl.reports.book.by_age import AGES, along, rate_chart, span, telling
from qxl.reports.book.charts import GREY, NAVY, ORANGE, TEAL
from qxl.reports.book.columns import (
    CHANGE,
    COUNT,
    FACTOR,
    PERCENT,
    PERCENT_CHANGE,
    RATIO,
    TEXT,
    TWO_DECIMALS,
    WHOLE,
)
from qxl.reports.book.expressions import positive
from qxl.reports.review.experience import ratio_columns
from qxl.reports.review.rates import reference_rate
from qxl.reports.settings import Setting, between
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

_ON = f"{DATA},reference"
_SMR, _BRASS = (f'POSITION_QX({_ON},"{method}","sex",{OPTIONS})' for method in ("smr", "brass"))
_GAM = f'GAM_QX({DATA},"s(amount) + sex",reference,{OPTIONS})'
_PROJECTED = (
    f'PROJECT_QX(CLOSE_QX(WH_SMOOTH(KM_QX({DATA},"sex",{OPTIONS}))),base_year,reference,base_year+100)'
)


def build(data: DataFrame | None = None) -> Book:
    study = Study(
        "The longevity of annuitants",
        portfolios.annuitants(12_000) if data is None else data,
        portfolios.ANNUITANTS,
        [
            Setting(
                "reference",
                "Reference table",
                "TGH05/TGF05",
                "A prospective table, or a pair with men first.",
            ),
            INTEREST,
            VALUATION_DATE,
            Setting(
                "base_year",
                "Base year",
                2019.0,
                "The middle of the study, from which its own rates are projected.",
                validation=between(1996, 2100, whole=True),
            ),
            Setting("groups", "Groups", "scheme", "The column of Data whose groups' credibility is weighed."),
        ],
        [
            INVALID,
            Setting(
                "bands",
                "Amount bands",
                "2000, 3000, 4500, 7000, 12000",
                "The edges of the bands in which the GAM takes amounts.",
            ),
            FREQUENCY,
        ],
    )
    overall, chart = _positioning(study)
    _amounts(study)
    _credibility(study)
    _projection(study)
    reserves, scr = _reserves(study)
    book = study.book
    by_lives, by_amount = reserves.cell("share", 1), reserves.cell("share", 4)
    longevity = scr.find("value", "statistic", "longevity")

    def signed(cell: str) -> str:
        return f'IF({cell}>0,"+","")&{book.percent(cell)}'

    page = study.summary(
        "Do these annuitants live longer than the reference table says, and what does that cost?",
        [
            book.words(
                "Deaths are {ratio} of those that {table} expects. "
                "Allowing for amounts, the reserve moves by {change}.",
                ratio=book.percent(overall.cell("ratio")),
                table="reference",
                change=signed(by_amount),
            ),
            book.words(
                "A table that counts each life once moves it by {change}. "
                "The gap between the two comes from how mortality varies with the size of the annuity.",
                change=signed(by_lives),
            ),
            book.words(
                "Solvency II's standard charge for longevity is {share} of the best estimate.",
                share=book.percent(f"{longevity}/{scr.find('value', 'statistic', 'best_estimate')}"),
            ),
        ],
        [
            ("qxl_deaths", overall.total("deaths"), COUNT, "Deaths"),
            ("qxl_smr", overall.total("ratio"), PERCENT, "SMR"),
            ("qxl_reserve", reserves.cell("reserve", 4), COUNT, "Reserve, on the GAM"),
            ("qxl_scr", longevity, COUNT, "Charge for longevity"),
        ],
    )
    page.chart(chart, rows=24)
    return study.finished()


def _positioning(study: Study) -> tuple[Table, Chart]:
    page = study.page(
        "Positioning",
        "The reference table is moved onto the deaths in two ways: by one ratio (SMR), and by Brass's two "
        "parameters, which can also tilt it.",
        (12, *[11.5] * 8),
    )
    bounds = ratio_columns(page)
    overall = step(
        page,
        "Against the reference",
        "A ratio under 100% means fewer deaths than the table expects.",
        f"ACTUAL_EXPECTED({_ON},{OPTIONS})",
        columns=bounds,
        stub="All lives",
    )
    parameters = [Column("value", "Value", FACTOR), Column("se", "Standard error", FACTOR)]
    for title, meaning, method, rows in (
        ("One ratio", "mu = alpha × the reference's force.", "smr", 2),
        ("Brass", "logit q = a × the reference's logit + b. An a of 1 keeps its slope.", "brass", 4),
    ):
        step(
            page,
            title,
            meaning,
            f'POSITION_QX({_ON},"method={method}; by=sex; output=parameters",{OPTIONS})',
            rows=rows,
            columns=parameters,
        )
    by_age, on_brass = (
        page.workings.result("ACTUAL_EXPECTED", f'ACTUAL_EXPECTED({DATA},{table},"age",{OPTIONS})', rows=AGES)
        for table in ("reference", _BRASS)
    )
    observed = {
        bound: reference_rate(by_age, by_age.lookup(bound, age="[x]"), age="[x]")
        for bound in ("ratio", "lower", "upper")
    }
    figures = {
        "observed": positive(observed["ratio"]),
        "below": f"[observed]-{observed['lower']}",
        "above": f"{observed['upper']}-[observed]",
        "reference": reference_rate(by_age, age="[x]"),
        "brass": reference_rate(on_brass, age="[x]"),
    }
    drawn = along(page, "Rates", span(page, by_age, telling(by_age)), figures)
    series = (
        Series(
            "Observed, with its interval", drawn["observed"], "points", GREY, drawn["below"], drawn["above"]
        ),
        Series("Reference", drawn["reference"], "dashes", ORANGE),
        Series("Brass", drawn["brass"]),
    )
    chart = rate_chart(page, "Observed mortality, the reference and Brass's table", drawn, series)
    page.gap()
    page.chart(chart, rows=19)
    return overall, chart


def _amounts(study: Study) -> None:
    page = study.page(
        "Amounts",
        "Larger annuities weigh most in the reserve. "
        "If their holders live longer, a table that counts each life once is too light.",
        (18, *[14] * 5),
    )
    step(
        page,
        "The bands that the deaths suggest",
        "Neighbouring quantiles of amount are grouped by their ratio of actual to expected deaths.",
        f"AMOUNT_BANDS({_ON},{OPTIONS})",
        spare=4,
        columns=[Column("band", "Band", TEXT)],
    )
    introduce(
        page,
        "The GAM against each band",
        "A smooth curve in the amount multiplies the reference's force. The bands are those on Settings.",
        _GAM,
    )
    observed, fitted = (
        page.workings.result("ACTUAL_EXPECTED", f'ACTUAL_EXPECTED({DATA},{table},"band",{OPTIONS})', spare=4)
        for table in ("reference", _GAM)
    )
    table = page.derived(
        observed.height,
        [
            Column("band", "Amount", TEXT, f"INDEX({observed['band']},[#]+1)"),
            Column("deaths", "Deaths", COUNT, f"INDEX({observed['deaths']},[#]+1)"),
            Column("ratio", "Observed ratio", RATIO, f"INDEX({observed['ratio']},[#]+1)"),
            Column("lower", "Lower bound", RATIO, f"INDEX({observed['lower']},[#]+1)"),
            Column("upper", "Upper bound", RATIO, f"INDEX({observed['upper']},[#]+1)"),
            Column(
                "gam",
                "The GAM's ratio",
                RATIO,
                f"INDEX({fitted['expected']},[#]+1)/INDEX({observed['expected']},[#]+1)",
            ),
        ],
    )
    drawn = along(
        page,
        "Bands",
        ("1", f"COUNT({table['ratio']})"),
        {name: f"INDEX({table[name]},[x])" for name in ("ratio", "gam")}
        | {"below": f"[ratio]-INDEX({table['lower']},[x])", "above": f"INDEX({table['upper']},[x])-[ratio]"},
        rows=table.height,
    )
    series = (
        Series("Observed, with its interval", drawn["ratio"], "points", NAVY, drawn["below"], drawn["above"]),
        Series("GAM", drawn["gam"], "line", TEAL),
    )
    page.chart(
        Chart(
            "Mortality by size of annuity",
            drawn["x"],
            series,
            "Amount band, from the smallest",
            "Deaths / those of the reference",
            "0%",
            x_step=1,
        ),
        rows=17,
    )


def _credibility(study: Study) -> None:
    page = study.page(
        "Credibility",
        "How far should each group's own ratio be believed? The credible ratio lies between it and a "
        "prior, the nearer to its own the more it is believed.",
        (12, *[11.5] * 8),
    )
    group = [Column("scheme", "Scheme", TEXT), *ratio_columns(page)]
    step(
        page,
        "Limited fluctuation",
        "A group is believed by its deaths alone, fully at 1,082. The prior is the reference table.",
        f"ACTUAL_EXPECTED({_ON},groups,{OPTIONS})",
        spare=6,
        columns=group,
    )
    step(
        page,
        "Bühlmann's, as in Klugman's study",
        "A group is believed more if the groups differ beyond chance. The prior is the whole portfolio.",
        f"CREDIBILITY_KLUGMAN({_ON},groups,{OPTIONS})",
        spare=12,
        columns=group,
    )


def _projection(study: Study) -> None:
    page = study.page(
        "Projection",
        "The portfolio's own rates are smoothed, closed, and made to fall from the base year as the "
        "reference's do. The expectancy follows each generation.",
        (16, *[18] * 4),
    )
    introduce(page, "Whole years left to live at 65", "For those who reach 65 in each year.", _PROJECTED)
    lines = {
        f"{name}{sex}": (f"{label}, {title}", table, sex)
        for sex, label in (("F", "Women"), ("M", "Men"))
        for name, title, table in (("reference", "reference", "reference"), ("own", "own table", _PROJECTED))
    }
    years = page.workings.derived("Years", 7, [Column("year", "Year", WHOLE, "YEAR(valuation_date)+1+5*[#]")])
    found = {
        key: page.workings.column(title, f'LIFE_EXPECTANCY({table},65,{years["year"]},"sex={sex}")')
        for key, (title, table, sex) in lines.items()
    }
    table = page.derived(
        years.height,
        [
            Column("year", "Year", WHOLE, f"INDEX({years['year']},[#]+1)"),
            *(
                Column(key, title, TWO_DECIMALS, f"INDEX({found[key]},[#]+1)")
                for key, (title, _, _) in lines.items()
            ),
        ],
    )
    series = tuple(
        Series(
            title,
            table[key],
            "dashes" if key.startswith("reference") else "line",
            TEAL if sex == "F" else NAVY,
        )
        for key, (title, _, sex) in lines.items()
    )
    page.gap()
    page.chart(
        Chart("Life expectancy at 65", table["year"], series, "Year of reaching 65", "Years", "0", x_step=5),
        rows=20,
    )


def _reserves(study: Study) -> tuple[Table, Table]:
    page = study.page(
        "Reserves",
        "The same annuities on each table. Their spread shows how much the choice of a model matters.",
        (36, 18, 18, 14),
    )
    models = {
        "The reference table": "reference",
        "Positioned by one ratio": _SMR,
        "Positioned by Brass": _BRASS,
        "Own rates, projected": _PROJECTED,
        "GAM, with amounts": _GAM,
    }
    valued = [
        f"RESERVE_PORTFOLIO({DATA},{table},interest,valuation_date,{OPTIONS})" for table in models.values()
    ]
    introduce(page, "By model", "Each annuity is valued at its holder's exact age.", valued[0])
    table = page.grid(
        len(models),
        [
            Column("model", "", TEXT),
            Column("reserve", "Reserve", COUNT),
            Column("change", "Against the reference", CHANGE),
            Column("share", "In %", PERCENT_CHANGE),
        ],
    )
    for place, (name, formula) in enumerate(zip(models, valued, strict=True)):
        own, first = table.cell("reserve", place), table.cell("reserve")
        reserve = page.workings.result(name, formula).total("reserve")
        page.line(table, place, [name, *map(Formula, (reserve, f"{own}-{first}", f"{own}/{first}-1"))])
    page.gap()
    page.chart(
        Chart(
            "Each model's reserve against the reference's",
            table["model"],
            (Series("Change", table["share"], "bars"),),
            "",
            "Change in the reserve",
            "0.0%",
        ),
        rows=15,
    )
    formula = f"SCR({DATA},{_GAM},interest,valuation_date,{OPTIONS})"
    scr = step(
        page,
        "Solvency II",
        "The standard charges on the GAM: longevity has rates down 20%, and mortality up 15%.",
        formula,
        columns=[Column("value", "Amount", COUNT)],
    )
    return table, scr
