"""Which column of a policy extract is which, and whether there are enough of them."""

from qxl.intake.cells import fold
from qxl.intake.column import Column
from qxl.intake.dates import holds_ages
from qxl.intake.headers import LIVES, Pairs, assign_roles, find_column, role_of
from qxl.intake.sheet import Sheet
from qxl.model.errors import InputError, listing, note, show

DATES = ("birth_date", "entry_date", "exit_date", "death_date")
_TIMES = {*DATES, "entry_age", "exit_age"}


def holds_lives(sheet: Sheet, named: Pairs) -> bool:
    if not sheet.has_header:
        return len(sheet.columns) == 3
    return any(role_of(name, LIVES) in _TIMES for name in (*sheet.names, *(role for role, _ in named)))


def find_roles(sheet: Sheet, named: Pairs, *, for_study: bool) -> dict[str, Column]:
    """A study needs to know how each life ended; a valuation can do with a list of those in force."""
    if not sheet.has_header:
        if len(sheet.columns) != 3:
            raise InputError(
                "The data has no header row. Include it in the range; "
                "only three columns of entry age, exit age and died can do without."
            )
        return dict(zip(("entry_age", "exit_age", "died"), sheet.columns, strict=True))
    roles = assign_roles(sheet.columns, LIVES, named)
    for end in ("entry", "exit"):
        column = roles.get(f"{end}_date")
        if column and f"{end}_age" not in roles and "date" not in fold(column.name) and holds_ages(column):
            roles[f"{end}_age"] = roles.pop(f"{end}_date")
    for role in ("sex", "amount", "id"):
        if role in roles and roles[role].cell(0) is None and roles[role].empty().all():
            note(f"{show(roles.pop(role).name)} is empty, and was left aside.")
    if "censored" in roles and "died" in roles:
        asked = {role_of(role, LIVES) for role, _ in named} & {"censored", "died"}
        if len(asked) != 1:
            first, second = show(roles["died"].name), show(roles["censored"].name)
            raise InputError(
                f"Both {first} and {second} could say who died. Say which, as in columns=died:{first}."
            )
        del roles[({"censored", "died"} - asked).pop()]
    _choose_time_scale(sheet, roles, for_study)
    _check_enough(sheet, roles, for_study)
    return roles


def _choose_time_scale(sheet: Sheet, roles: dict[str, Column], for_study: bool) -> None:
    """Birth dates come first, then exact ages, then an age at issue. The columns not used are covariates."""
    ends_by_date = "exit_date" in roles or "death_date" in roles or "exit_age" not in roles
    dated = ("entry_date" in roles or not for_study) and ends_by_date
    if "birth_date" in roles and dated:
        unused: tuple[str, ...] = ("entry_age", "exit_age")
    elif "entry_age" in roles and "exit_age" in roles and not ("entry_date" in roles and ends_by_date):
        unused = DATES
    elif "entry_age" in roles and "exit_age" in roles:
        unused = DATES if "died" in roles or "censored" in roles else ("exit_age",)
    else:
        unused = ()
        age = find_column(sheet.columns, "age")
        if age is not None and "birth_date" not in roles:
            roles.setdefault("entry_age", age)
    for role in unused:
        roles.pop(role, None)


def _check_enough(sheet: Sheet, roles: dict[str, Column], for_study: bool) -> None:
    dated = any(role in roles for role in DATES)
    needed: list[tuple[str, ...]]
    if "birth_date" in roles:
        needed = [("entry_date",)] if for_study or "entry_age" in roles else []
    else:
        needed = [("birth_date", "entry_age"), ("entry_date",)] if dated else [("entry_age",)]
    if for_study:
        needed += [
            ("exit_date", "death_date") if dated else ("exit_age",),
            ("died", "censored", "death_date"),
        ]
    if dated and "exit_age" in roles:
        needed.append(("exit_date",))
    for choices in needed:
        if not any(role in roles for role in choices):
            role = choices[0] if dated or "exit_age" in roles or choices[0] != "entry_age" else "birth_date"
            unread = [column.name for column in sheet.columns if column not in roles.values()]
            among = f" among {listing(unread)}" if unread else ""
            raise InputError(
                f"No column for {role} was recognised{among}. Name it, as in columns={role}:HEADER."
            )
