import pandas as pd
import pytest

import qxl
from qxl.formulas.cache import CACHE
from qxl.intake.snapshots import stories
from tests.portfolios import SAMPLE, notes_of


def lists(**years_of):
    """Year-end lists, from the last digits of the years in which each id is on one."""
    rows = [(id_, f"202{year}-12-31", "1950-01-01", "M") for id_, years in years_of.items() for year in years]
    return pd.DataFrame(rows, columns=["id", "snapshot_date", "birth_date", "sex"])


def exits(*rows):
    return pd.DataFrame(rows, columns=["id", "exit_date", "status"])


def spells(*arguments, **options):
    return (
        qxl.from_snapshots(*arguments, select="id, entry_date, exit_date, died", **options)
        .to_numpy()
        .tolist()
    )


LISTS = lists(stays="012", dies="01", vanishes="01", ghost="012", returns="02", skips="02", new="2")
EXITS = exits(
    ("DIES", "2022-03-01", "Death"),
    ("ghost", "2021-06-01", "Death"),
    ("returns", "2021-02-01", "Lapse"),
    ("nobody", "2021-02-01", "Death"),
    ("new", "2023-02-01", "Death"),
)


def test_each_kind_of_story_by_hand():
    assert spells(LISTS, EXITS) == [
        ["stays", "2020-12-31", "2022-12-31", 0],
        ["dies", "2020-12-31", "2022-03-01", 1],
        ["vanishes", "2020-12-31", "2021-12-31", 0],
        ["ghost", "2020-12-31", "2021-06-01", 1],
        ["returns", "2020-12-31", "2021-02-01", 0],
        ["returns", "2022-12-31", "2022-12-31", 0],
        ["skips", "2020-12-31", "2022-12-31", 0],
        ["new", "2022-12-31", "2022-12-31", 0],
    ]


def test_conflicts_name_their_rows():
    changed = LISTS.copy()
    changed.loc[2, ["birth_date", "sex"]] = "1951-01-01", "F"
    assert qxl.from_snapshots(changed, EXITS, output="conflicts").to_numpy().tolist() == [
        ["stays", "changed birth date", "2022-12-31", "snapshots", 4],
        ["stays", "changed sex", "2022-12-31", "snapshots", 4],
        ["nobody", "exit of an unknown id", "2021-02-01", "exits", 5],
        ["ghost", "seen after death", "2021-12-31", "snapshots", 10],
        ["vanishes", "vanished", "2021-12-31", "snapshots", 8],
        ["skips", "missing from the next list", "2020-12-31", "snapshots", 14],
        ["returns", "seen again after an exit", "2020-12-31", "snapshots", 12],
    ]
    found, notes = notes_of(qxl.from_snapshots, changed, EXITS)
    assert found.iloc[0, :3].tolist() == ["stays", "F", "1951-01-01"]
    assert "vanished (1)" in notes
    assert "1 exit after 2022-12-31 not counted" in notes


def test_to_date_follows_the_last_list_as_far_as_the_exits_go():
    found = spells(LISTS, EXITS, to_date="2023-12-31")
    assert [row[2:] for row in (found[0], found[2], found[-1])] == [
        ["2023-12-31", 0],
        ["2021-12-31", 0],
        ["2023-02-01", 1],
    ]


def test_a_lapse_study():
    assert [row[0] for row in spells(LISTS, EXITS, event="Lapse") if row[3]] == ["returns"]


def test_amounts_on_one_list_add_up_and_a_change_starts_a_row():
    found = qxl.from_snapshots(lists(a="0012").assign(amount=[10, 20, 30, 35]))
    assert found[["entry_date", "exit_date", "amount"]].to_numpy().tolist() == [
        ["2020-12-31", "2022-12-30", 30],
        ["2022-12-31", "2022-12-31", 35],
    ]


def test_lists_of_a_known_portfolio_give_back_its_exposure(tmp_path):
    truth = SAMPLE[(SAMPLE.entry_date == "2015-01-01")]
    days = pd.to_datetime([f"{year}-01-01" for year in range(2015, 2025)])
    stacked = pd.concat(truth[~(truth.exit_date < day)].assign(DATE_INV=day) for day in days)
    stacked.drop(columns=["exit_date", "died"]).to_csv(
        tmp_path / "lists.csv", index=False, date_format="%d/%m/%Y"
    )
    deaths = truth[truth.died == 1][["id", "exit_date"]].set_axis(["NUM", "date_décès"], axis=1)
    found = qxl.from_snapshots(
        tmp_path / "lists.csv", deaths, "columns=snapshot_date:DATE_INV, id:NUM; to_date=2024-12-31"
    )
    by = "sex, year, product"
    pd.testing.assert_frame_equal(qxl.exposure(found, by), qxl.exposure(truth, by, to_date="2024-12-31"))


@pytest.mark.parametrize(
    ("snapshots", "left", "reason"),
    [
        (LISTS.drop(columns="snapshot_date"), None, "snapshots: No column for snapshot_date"),
        (LISTS.assign(id=LISTS.id.mask(LISTS.index == 3)), None, "snapshots: 1 row .* Row 5, id: a blank"),
        (LISTS.assign(status="Deceased"), None, "Move the deaths to exits"),
        (LISTS, EXITS.drop(columns="status"), "exits: No column for died"),
        (LISTS, exits(("dies", "#N/A", "Death")), "exits: 1 row .* Row 2, exit_date: #N/A"),
    ],
)
def test_lists_that_cannot_be_used_are_refused(snapshots, left, reason):
    with pytest.raises(qxl.InputError, match=reason):
        qxl.from_snapshots(snapshots, left)


@pytest.mark.parametrize("output", ["lives", "conflicts"])
@pytest.mark.parametrize("rows", [1, 4])
def test_lives_taken_a_few_at_a_time_give_the_same(monkeypatch, output, rows):
    whole, said = notes_of(qxl.from_snapshots, LISTS, EXITS, output=output)
    CACHE.clear()
    monkeypatch.setattr(stories, "_AT_ONCE", rows)
    in_parts, notes = notes_of(qxl.from_snapshots, LISTS, EXITS, output=output)
    pd.testing.assert_frame_equal(in_parts, whole)
    assert notes == said


def test_an_id_is_one_as_a_number_on_the_lists_and_as_text_in_the_exits():
    found = spells(lists(a="01").assign(id=17), exits(("17", "2021-12-31", "Death")))
    assert found == [[17, "2020-12-31", "2021-12-31", 1]]
