"""One life from many policies."""

from dataclasses import replace

import numpy as np

from qxl.intake.lives.ledger import Ledger
from qxl.intake.lives.records import Records
from qxl.model.arrays import Bools, Floats, Ints
from qxl.model.blocks import looked_up, order_within, places_of, repeated
from qxl.model.errors import count, note
from qxl.model.keys import group_codes
from qxl.model.lives import TIE, Dates, Holders, Lives


def end_at_death(records: Records, ledger: Ledger) -> Records:
    """A life's first death ends all its policies. `records` may be spent."""
    if records.person is None:
        return records
    rows = np.flatnonzero(_with_several_rows(records))
    person, start, end, died = (
        group_codes([records.person[rows]], len(rows))[0],
        records.start[rows].astype(float),
        records.end[rows].astype(float),
        records.died[rows],
    )
    death = np.full(len(rows), np.inf)
    np.minimum.at(death, person[died], end[died])
    death = death[person]
    if twice := len(np.unique(person[died & (end > death + TIE)])):
        note(f"{count(twice, 'life', 'lives')} with more than one date of death: the first one counts.")
    ended = np.isfinite(death) & (end >= death - TIE)
    if (ended & ((end != death) | ~died)).any():
        records = replace(records, end=records.end.copy(), died=records.died.copy())
        records.end[rows[ended]], records.died[rows[ended]] = death[ended], True
    late = rows[np.isfinite(death) & (start >= death - TIE)]
    if not len(late):
        return records
    ledger.reject(records.row[late], ledger.roles["id"], "starts after the life's death", "", unusable=False)
    note(f"{count(len(late), 'row')} left out for starting after the life's death. CHECK_DATA lists them.")
    kept = np.ones(len(records), dtype=bool)
    kept[late] = False
    return records.take(kept, spend=True)


def _with_several_rows(holders: Holders) -> Bools:
    """A person is known by the number of one of their rows, so another row shows that there may be more."""
    person = holders.person
    assert person is not None
    maybe = np.zeros(int(person.max(initial=0)) + 1, dtype=bool)
    maybe[person[person != holders.row]] = True
    several = looked_up(maybe, person)
    codes = group_codes([person[several]], int(several.sum()))[0]
    several[several] = repeated(codes)
    return several


def one_clock(records: Records) -> Records:
    """A life known only by its ages at issue ages on the anniversaries of its first policy."""
    dates = records.dates
    if records.person is None or dates is None or dates.origin_age is None:
        return records
    order = order_within(records.person, dates.origin, dates.origin_age)[::-1]
    first = np.zeros(records.person.max(initial=0) + 1, dtype=int)
    first[records.person[order]] = order
    first = first[records.person]
    return replace(records, dates=Dates(dates.origin[first], dates.origin_age[first], dates.issue))


def merge_policies(lives: Lives) -> Lives:
    """Each life's time at risk, counted once, in periods over which it holds the same policies.

    Amounts held together add up. Other columns are those of the oldest policy in force. `lives` is spent.
    """
    if lives.person is None:
        return lives
    several = _with_several_rows(lives)
    if not several.any():
        return lives
    rows = np.flatnonzero(several)
    age, starts, ends = _turning_points(lives.person[rows], lives.entry_age[rows], lives.exit_age[rows])
    # A pair for each policy and each period that it covers, the oldest policies last so that they prevail.
    order = order_within(lives.person[rows], lives.issue_age[rows], lives.exit_age[rows], lives.row[rows])
    order = order[::-1]
    spans = (ends - starts)[order]
    policy = np.repeat(order, spans)
    period = starts[policy] + np.arange(len(policy)) - np.repeat(np.cumsum(spans) - spans, spans)
    holder = np.full(len(age), -1)
    holder[period] = rows[policy]
    covered = np.flatnonzero(holder >= 0)
    dies_at = np.zeros(len(age), dtype=bool)
    dies_at[ends[lives.died[rows]]] = True

    amounts = None if lives.amount is None else np.bincount(period, lives.amount[rows[policy]], len(age))
    holders, periods = places_of(~several, len(covered)), slice(len(lives) - len(rows), None)
    holders[periods] = holder[covered]
    merged = lives.take(holders, spend=True)  # which makes copies, so they are ours to change
    if merged.issue_age is merged.entry_age:
        merged = replace(merged, issue_age=merged.issue_age.copy())
    merged.entry_age[periods], merged.exit_age[periods] = age[covered], age[covered + 1]
    merged.died[periods] = dies_at[covered + 1]
    if amounts is not None and merged.amount is not None:
        merged.amount[periods] = amounts[covered]
    return merged


def _turning_points(person: Ints, entry: Floats, exit_: Floats) -> tuple[Floats, Ints, Ints]:
    """The distinct ages at which each person's policies start or end, and each policy's places among them."""
    owner, age = np.r_[person, person], np.r_[entry, exit_]
    order = order_within(owner, age)
    age = age[order]
    new = np.r_[True, (np.diff(owner[order]) != 0) | (np.diff(age) > TIE)]
    place = np.empty(len(age), dtype=int)
    place[order] = np.cumsum(new) - 1
    return age[new], place[: len(person)], place[len(person) :]
