"""Rows that repeat an earlier one in every column."""

from collections.abc import Mapping

import numpy as np

from qxl.intake.column import Column
from qxl.intake.labels import label_codes
from qxl.intake.lives.ids import SharedIds
from qxl.intake.sheet import Sheet
from qxl.model.arrays import Ints
from qxl.model.blocks import repeated
from qxl.model.keys import group_codes


def copied_rows(sheet: Sheet, roles: Mapping[str, Column], ids: SharedIds) -> Ints:
    """Each column is compared only on the rows that those before it could not tell apart."""
    rows, group = ids.rows, ids.codes
    for column in sorted(sheet.columns, key=lambda own: own is not roles.get("entry_date")):
        if len(rows) and column is not roles["id"]:
            group = _told_apart(group, label_codes(column.take(rows)))
            alike = repeated(group)
            rows, group = rows[alike], group[alike]
    return np.delete(rows, group_codes([group], len(rows))[1])


def _told_apart(group: Ints, codes: Ints) -> Ints:
    """Small groups, split by these codes. Most keep all their rows or lose one, which needs no hash table."""
    groups = int(group.max()) + 1
    any_code = np.empty(groups, codes.dtype)
    any_code[group] = codes
    others = np.flatnonzero(codes != any_code[group])
    if not len(others):
        return group
    own, new = group[others], np.arange(len(others))
    several = np.flatnonzero(repeated(own))
    alike, first = group_codes([own[several], codes[others[several]]], len(several))
    new[several] = several[first][alike]
    group = group.astype(np.intp)
    group[others] = groups + new
    return group
