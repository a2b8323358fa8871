"""Small and simulated portfolios that tests share."""

import datetime as dt
import warnings

import numpy as np
import pandas as pd
from hypothesis import strategies as st

import qxl
from qxl.reports.sample import sample_portfolio

SAMPLE = sample_portfolio(4_000)


def lives(*rows):
    """From triples of entry age, exit age and died."""
    return pd.DataFrame(rows, columns=["entry_age", "exit_age", "died"])


def dated(*rows):
    return pd.DataFrame(rows, columns=["birth_date", "entry_date", "exit_date", "died"])


def table(first_age, *rates):
    return pd.DataFrame({"age": first_age + np.arange(len(rates)), "qx": rates})


def tied_lives(size, seed):
    """Ages in quarters, so with many ties; late entry; and nobody at all between 70 and 72."""
    random = np.random.default_rng(seed)
    entry = np.round(random.uniform(55, 85, size) * 4) / 4
    entry[(entry >= 69) & (entry < 72)] += 3
    death = entry + np.ceil(random.exponential(25 * np.exp(-0.08 * (entry - 60))) * 4) / 4
    stop = np.minimum(entry + np.ceil(random.uniform(0.1, 8, size) * 4) / 4, np.where(entry < 70, 70, 99))
    sex = random.choice(["F", "M"], size)
    return pd.DataFrame(
        {"sex": sex, "entry_age": entry, "exit_age": np.minimum(death, stop), "died": (death <= stop) * 1}
    )


def notes_of(function, *arguments, **options):
    """A formula's result, and its notes as one text."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", qxl.Note)
        result = function(*arguments, **options)
    return result, "\n".join(str(warning.message) for warning in caught)


_AWKWARD = st.sampled_from([(2, 29), (2, 28), (3, 1), (1, 1), (12, 31)])


@st.composite
def dates(draw, first_year, last_year):
    year = draw(st.integers(first_year, last_year))
    month, day = draw(_AWKWARD | st.tuples(st.integers(1, 12), st.integers(1, 28)))
    return dt.date(year - year % 4 if (month, day) == (2, 29) else year, month, day)


@st.composite
def dated_portfolios(draw):
    """A few lives with sex, amount and product, whose dates favour 29 February and the ends of years."""
    rows = []
    for _ in range(draw(st.integers(1, 7))):
        entry, exit_ = sorted([draw(dates(2012, 2020)), draw(dates(2012, 2020))])
        rows.append(
            {
                "birth_date": draw(dates(1932, 1960)),
                "entry_date": entry,
                "exit_date": exit_,
                "died": draw(st.integers(0, 1)),
                "sex": draw(st.sampled_from("FM")),
                "amount": draw(st.sampled_from([0, 500, 1000, 7000.5])),
                "product": draw(st.sampled_from(["A", "B", None])),
            }
        )
    return pd.DataFrame(rows)
