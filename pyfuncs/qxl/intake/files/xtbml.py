"""XTbML, the format of the Society of Actuaries' tables."""

from dataclasses import dataclass
from xml.etree import ElementTree

import numpy as np
import pandas as pd

from qxl.model.errors import InputError, listing


@dataclass(frozen=True)
class Xtbml:
    content: str  # what the figures are, such as "Annuitant Mortality" or "Projection Scale"
    keys: tuple[str, ...]
    cells: pd.DataFrame  # the keys, `age` and `value`


def read_xtbml(content: bytes, name: str) -> Xtbml:
    try:
        root = ElementTree.fromstring(content)
        tables = [_table(table) for table in root.iterfind("{*}Table")]
    except (ElementTree.ParseError, KeyError, ValueError) as error:
        raise InputError(f"{name} is not a sound XTbML file. Download or export it again.") from error
    kind = root.findtext(".//{*}ContentType") or ""
    axes = [axis for axis, _ in tables]
    cells = [values for _, values in tables]
    if axes == [("age",)]:
        return Xtbml(kind, (), cells[0].drop(columns="second"))
    if len(axes) == 1 and set(axes[0]) == {"age", "year"} and cells[0]["second"].min() > 1000:
        return Xtbml(kind, ("year",), cells[0].rename(columns={"second": "year"}))
    if axes == [("age", "duration"), ("age",)]:
        return Xtbml(kind, ("duration",), _select_and_ultimate(*cells))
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
    return axes, pd.DataFrame(rows, columns=["age", "second", "value"])


def _select_and_ultimate(select: pd.DataFrame, ultimate: pd.DataFrame) -> pd.DataFrame:
    """By attained age and policy year from 0. The year after the select period holds the ultimate rates."""
    duration = select["second"] - select["second"].min()
    return pd.DataFrame(
        {
            "duration": np.r_[duration, np.full(len(ultimate), duration.max() + 1)],
            "age": np.r_[select["age"] + duration, ultimate["age"]],
            "value": np.r_[select["value"], ultimate["value"]],
        }
    )
