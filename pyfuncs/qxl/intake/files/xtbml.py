"""XTbML, the format of the Society of Actuaries' tables."""

from dataclasses import dataclass
from xml.etree import ElementTree

import numpy as np
import pandas as pd

from qxl.model.errors import InputError, listing

# A select table's rows are ages at issue, unless it says that they hold q[x-t]+t. AM92 holds those unsaid.
_ATTAINED_UNSAID = ("2360",)
# The select rates of these do not lead up to their ultimate rates in the way that the file implies.
_UNCLEAR_AGES = ("1700", "2322", "3601", "3602", "3603", "3604")


@dataclass(frozen=True)
class Xtbml:
    content: str  # what the figures are, such as "Annuitant Mortality" or "Projection Scale"
    keys: tuple[str, ...]
    cells: pd.DataFrame  # the keys, `age` and `value`


def read_xtbml(content: bytes, name: str) -> Xtbml:
    try:
        root = ElementTree.fromstring(content)
        tables = [_table(table) for table in root.iterfind("{*}Table")]
    except (ElementTree.ParseError, LookupError, ValueError, OverflowError) as error:
        raise InputError(f"{name} is not a sound XTbML file. Download or export it again.") from error
    kind = root.findtext(".//{*}ContentType") or ""
    identity = (root.findtext(".//{*}TableIdentity") or "").strip()
    axes = [axis for axis, _ in tables]
    cells = [values for _, values in tables]
    if axes == [("age",)]:
        return Xtbml(kind, (), cells[0].drop(columns="second"))
    for key in ("year", "generation"):
        if len(axes) == 1 and set(axes[0]) == {"age", key}:
            age, time = sorted(
                ("age", "second"), key=lambda axis: cells[0][axis].min()
            )  # whatever the axes say
            if cells[0][time].min() > 1000:
                return Xtbml(kind, (key,), cells[0].rename(columns={age: "age", time: key}))
    if (
        len(axes) == 2
        and axes[0] == ("age", "duration")
        and axes[1][0] == "age"
        and cells[1]["second"].nunique() == 1
    ):
        if identity in _UNCLEAR_AGES:
            raise InputError(
                f"{name} is a select table whose file does not show if its ages are at issue or attained. "
                "Give its rates as a range of duration, age and qx."
            )
        described = root.findtext("{*}Table/{*}MetaData/{*}TableDescription") or ""
        attained = "[x-t]+t" in described.replace(" ", "") or identity in _ATTAINED_UNSAID
        return Xtbml(kind, ("duration",), _select_and_ultimate(cells[0], cells[1], attained))
    shapes = listing(" by ".join(axis) for axis in axes) or "nothing"
    raise InputError(
        f"{name} is not one table by age: it holds {shapes}. Give the part that you need as a range."
    )


def _table(table: ElementTree.Element) -> tuple[tuple[str, ...], pd.DataFrame]:
    axes = tuple((axis.text or "").strip().lower() for axis in table.iterfind(".//{*}AxisName"))
    scale = 10.0 ** float(table.findtext(".//{*}ScalingFactor") or 0)
    rows = []
    for outer in table.iterfind("{*}Values/{*}Axis"):
        for cell in outer.iterfind(".//{*}Y"):
            if cell.text and cell.text.strip():
                inner = int(cell.attrib["t"])
                place = (int(outer.attrib["t"]), inner) if "t" in outer.attrib else (inner, 0)
                rows.append((*place, float(cell.text) / scale))
    if not rows:
        raise ValueError("a table with no values")
    cells = pd.DataFrame(rows, columns=["age", "second", "value"])
    if not axes or cells.duplicated(["age", "second"]).any() or not np.isfinite(cells["value"]).all():
        raise ValueError("a table with no axis, or not one number in each place")
    return axes, cells


def _select_and_ultimate(select: pd.DataFrame, ultimate: pd.DataFrame, attained: bool) -> pd.DataFrame:
    """By attained age and policy year from 0. The year after the select period holds the ultimate rates."""
    duration = select["second"] - select["second"].min()
    return pd.DataFrame(
        {
            "duration": np.r_[duration, np.full(len(ultimate), duration.max() + 1)],
            "age": np.r_[select["age"] + (0 if attained else duration), ultimate["age"]],
            "value": np.r_[select["value"], ultimate["value"]],
        }
    )
