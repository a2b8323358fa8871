import datetime as dt

import pandas as pd
import pytest

import qxl
from qxl.intake.column import Column
from qxl.intake.dates import BAD, BLANK, OPEN, read_day, read_days
from qxl.model.calendar import day_of
from tests.intake.saving import as_cells, dates_as
from tests.portfolios import SAMPLE, dated, notes_of


@pytest.mark.parametrize(
    "cell",
    [
        *(
            "2020-03-01",
            "2020/3/1",
            "01/03/2020",
            "1.3.2020",
            "01 / 03 / 2020",
            "20200301",
            "01032020",
            1032020.0,
        ),
        *(
            "1 March 2020",
            "March 1st, 2020",
            "Sun, 01 Mar 2020 10:00:00 GMT",
            "01MAR2020:23:59:59",
            "2020-Mar-01",
        ),
        *(
            "1er mars 2020",
            "dimanche 1 mars 2020 à 10h30",
            "01/03/2020 11:59 PM",
            "2020-03-01T23:30:00-05:00",
        ),
        *(
            "2020-03-01-10.30.00.000000",
            "20200301103000",
            "'01/03/2020",
            43891.0,
            "43891,99",
            dt.datetime(2020, 3, 1, 9),
        ),
    ],
)
def test_usual_spellings_of_a_date(cell):
    assert read_day(cell, "dmy", 1900) == day_of(dt.date(2020, 3, 1))


@pytest.mark.parametrize(
    ("meaning", "cells"),
    [
        (
            OPEN,
            [
                "31/12/9999",
                "2999-01-01",
                2958465.0,
                99991231.0,
                99999999.0,
                "9999-99-99",
                "99/99/9999",
                99999.0,
            ],
        ),
        (BLANK, ["0000-00-00", "00/00/0000", "00/01/1900", 0.0, "0001-01-01", "/  /", "En cours", "NULL"]),
        (BAD, [991231.0, 150320.0, 202003.0, "March 2020", "before 1 March 2020", "30/02/2020", True, -1.0]),
    ],
)
def test_what_is_no_ordinary_date(meaning, cells):
    assert [read_day(cell, "dmy", 1900) for cell in cells] == [meaning] * len(cells)


@pytest.mark.parametrize("system", [1900, 1904])
def test_a_column_of_numbers_is_read_as_each_of_its_cells(system):
    numbers = pd.Series(
        [None, 0, 1, 59, 61, 2200.5, 2201, 43891.9999999999, 72999, 73001, 20200301, 2958465, -300]
    )
    each = [read_day(None if pd.isna(number) else number, "dmy", system) for number in numbers]
    assert read_days(Column("date", numbers.to_numpy()), "dmy", system).tolist() == each


@pytest.mark.parametrize("zero", ["1900-01-01", "30/12/1899", "1753-01-01", 1])
def test_the_zero_of_a_database_is_no_exit(zero):
    data = dated(("1950-01-01", "2019-01-01", zero, 0))
    found, notes = notes_of(qxl.exposure, data, to_date="2019-12-31")
    assert found.to_numpy().tolist() == [[69, 1, 0]]
    assert "stands for no date" in notes


@pytest.mark.parametrize("form", ["%d/%m/%y", "%m/%d/%y", "%d-%b-%y"])
def test_two_digit_years_are_settled_where_one_century_fits(form):
    data = SAMPLE[SAMPLE.birth_date > "1925"].head(400)
    short = dates_as(data, lambda date: date.strftime(form))
    pd.testing.assert_frame_equal(qxl.exposure(short, "year"), qxl.exposure(data, "year"))


def test_a_two_digit_year_that_fits_both_centuries_is_asked_about():
    data = dated(("25/01/50", "01/01/99", "01/01/03", 1), ("01/01/18", "01/01/19", "31/12/19", 1))
    with pytest.raises(qxl.InputError, match=r"Row 3, birth_date: 01/01/18 .* 1918 or 2018\? Say century="):
        qxl.exposure(data)
    for century, age in ((1900, 101), (2000, 1)):
        found = qxl.exposure(data, "year", century=century)
        assert sorted(found[found.deaths > 0][["year", "age"]].to_numpy().tolist()) == [
            [2003, 52],
            [2019, age],
        ]


def test_a_two_digit_exit_before_its_entry_is_no_exit_a_century_later():
    with pytest.raises(qxl.InputError, match="31/12/97 is before entry"):
        qxl.exposure(dated(("25/01/70", "01/01/98", "31/12/97", 0)), to_date="2020-01-01")


def test_dates_that_a_spreadsheet_half_converted_are_refused():
    births = [dt.date(1950, day, 3) if day <= 12 else f"{day}/03/1950" for day in range(6, 20)]
    with pytest.raises(qxl.InputError, match="likely swapped"):
        qxl.exposure(dated(*((birth, "2019-01-01", "2019-12-31", 0) for birth in births)))


def test_years_with_a_slip_among_them_are_still_not_serials():
    data = dated(*((birth, 43466, 43830, 0) for birth in (1950, 1951, 19520)))
    with pytest.raises(qxl.InputError, match="holds years"):
        qxl.exposure(as_cells(data))
