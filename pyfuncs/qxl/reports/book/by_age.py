"""What the pages with a row for each age, and columns for each sex, share."""

from collections.abc import Mapping, Sequence

from qxl.model.lives import OLDEST
from qxl.reports.book import Chart, Column, Page, Series, Table
from qxl.reports.book.columns import RATE, WHOLE

AGES = OLDEST + 1
Span = Sequence[str]  # the cells that hold a first and a last age


def span(page: Page, table: Table, test: str = "1", column: str = "age") -> Span:
    """The least and the greatest of a column, over the rows that pass a test; 0 if none does."""
    passing = f'IF(IFERROR(ISNUMBER({table[column]})*{test},0),{table[column]},"")'
    return page.workings.figures(
        page.book.say("First, last", "Premier, dernier"), f"MIN({passing})", f"MAX({passing})", array=True
    )


def telling(table: Table, least: int = 1, rows: int = 10) -> str:
    """A test for the rows with enough expected deaths to be worth a chart; all of them, if few have."""
    return f'({table["expected"]}>=IF(COUNTIFS({table["expected"]},">={least}")>={rows},{least},0))'


def along(
    page: Page, title: str, ends: Span, figures: Mapping[str, str], *, step: str = "1", rows: int = AGES
) -> Table:
    """Figures for a chart, against [x]. Rows to spare repeat the last x, since an axis can hold no blank."""
    first, last = ends
    first = f"5*INT({first}/5)" if rows == AGES else first  # the axis counts its labels from the first age
    x = f"{first}+[#]" + f"*{step}" * (step != "1")
    columns = [Column(name, name, RATE, f"IF({x}>{last},NA(),{figure})") for name, figure in figures.items()]
    return page.workings.derived(title, rows, [Column("x", "x", WHOLE, f"MIN({x},{last})"), *columns])


def rate_chart(page: Page, title: str, drawn: Table, series: Sequence[Series], step: int = 5) -> Chart:
    say = page.book.say
    y_title = say("Yearly probability of death", "Probabilité annuelle de décès")
    return Chart(
        title,
        drawn["x"],
        tuple(series),
        say("Age (years)", "Âge (années)"),
        y_title,
        "0.0##%",
        logarithmic=True,
        x_step=step,
    )


def age_table(page: Page, age: str, groups: Sequence[tuple[str, Sequence[Column]]]) -> Table:
    """Ages down, and each group's columns across under its name. `age` is the formula of the ages."""
    left = 1
    for name, columns in groups:
        page.put(left, name, "group", span=len(columns))
        left += len(columns)
    page.header_rows = page.row, page.row + 1
    page.row += 1
    ages = Column("age", page.book.say("Age", "Âge"), WHOLE, age)
    return page.derived(AGES, [ages, *(column for _, columns in groups for column in columns)])
