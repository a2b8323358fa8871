"""One life from many policies."""

from dataclasses import replace

import numpy as np

from qxl.intake.lives.ledger import Ledger
from qxl.intake.lives.records import Records
from qxl.model.arrays import Floats, Ints
from qxl.model.errors import count, note
from qxl.model.lives import TIE, Dates, Lives


def end_at_death(records: Records, ledger: Ledger) -> Records:
    """A life's first death ends all its policies."""
    if records.person is None:
        return records
    death = np.full(records.person.max(initial=0) + 1, np.inf)
    np.minimum.at(death, records.person[records.died], records.end[records.died])
    death = death[records.person]
    if twice := len(np.unique(records.person[records.died & (records.end > death + TIE)])):
        note(f"{count(twice, 'life', 'lives')} with more than one date of death: the first one counts.")
    dead = np.isfinite(death)
    late = dead & (records.start >= death - TIE)
    if late.any():
        ledger.reject(
            records.row[late], ledger.roles["id"], "starts after the life's death", "", unusable=False
        )
        note(
            f"{count(int(late.sum()), 'row')} left out for starting after the life's death. "
            "CHECK_DATA lists them."
        )
    ended = dead & (records.end >= death - TIE)
    return replace(records, end=np.where(ended, death, records.end), died=records.died | ended).take(~late)


def one_clock(records: Records) -> Records:
    """A life known only by its ages at issue ages on the anniversaries of its first policy."""
    dates = records.dates
    if records.person is None or dates is None or dates.origin_age is None:
        return records
    order = np.lexsort((dates.origin_age, dates.origin, records.person))[::-1]
    first = np.zeros(records.person.max(initial=0) + 1, dtype=int)
    first[records.person[order]] = order
    first = first[records.person]
    return replace(records, dates=Dates(dates.origin[first], dates.origin_age[first], dates.issue))


def merge_policies(lives: Lives) -> Lives:
    """Each life's time at risk, counted once, in periods over which it holds the same policies.

    Amounts held together add up. Other columns are those of the oldest policy in force.
    """
    if lives.person is None:
        return lives
    several = np.bincount(lives.person)[lives.person] > 1
    if not several.any():
        return lives
    rows = np.flatnonzero(several)
    age, starts, ends = _turning_points(lives.person[rows], lives.entry_age[rows], lives.exit_age[rows])
    # A pair for each policy and each period that it covers, the oldest policies last so that they prevail.
    order = np.lexsort((lives.row[rows], lives.exit_age[rows], lives.issue_age[rows]))[::-1]
    spans = (ends - starts)[order]
    policy = np.repeat(order, spans)
    period = starts[policy] + np.arange(len(policy)) - np.repeat(np.cumsum(spans) - spans, spans)
    holder = np.full(len(age), -1)
    holder[period] = rows[policy]
    covered = np.flatnonzero(holder >= 0)
    dies_at = np.zeros(len(age), dtype=bool)
    dies_at[ends[lives.died[rows]]] = True

    alone = np.flatnonzero(~several)
    amount = lives.amount
    if amount is not None:
        amount = np.r_[amount[alone], np.bincount(period, amount[rows[policy]], len(age))[covered]]
    return replace(
        lives.take(np.r_[alone, holder[covered]]),
        entry_age=np.r_[lives.entry_age[alone], age[covered]],
        exit_age=np.r_[lives.exit_age[alone], age[covered + 1]],
        died=np.r_[lives.died[alone], dies_at[covered + 1]],
        amount=amount,
    )


def _turning_points(person: Ints, entry: Floats, exit_: Floats) -> tuple[Floats, Ints, Ints]:
    """The distinct ages at which each person's policies start or end, and each policy's places among them."""
    owner, age = np.r_[person, person], np.r_[entry, exit_]
    order = np.lexsort((age, owner))
    new = np.r_[True, (np.diff(owner[order]) != 0) | (np.diff(age[order]) > TIE)]
    place = np.empty(len(age), dtype=int)
    place[order] = np.cumsum(new) - 1
    return age[order][new], place[: len(person)], place[len(person) :]
