"""A result's rates as XTbML, the format of the Society of Actuaries' tables."""

from xml.etree.ElementTree import Element, SubElement, indent, tostring

import pandas as pd

from qxl.model.errors import InputError, show
from qxl.model.keys import TIME_KEYS


def xtbml_of(result: object, name: str) -> str:
    """By age alone, by age and year or generation, or select and ultimate."""
    if not isinstance(result, pd.DataFrame) or not {"age", "qx"} <= set(result.columns):
        raise InputError("XTbML holds rates by age, and this result has no age and qx. Leave out --format.")
    keys = [key for key in result.columns[: result.columns.get_loc("age")] if result[key].nunique() > 1]
    axis = next((key for key in keys if key in TIME_KEYS), None)
    for key in keys:
        if key != axis:
            raise InputError(
                f"XTbML holds one table, and this result is split by {key}. "
                f"Choose one, as in --where {key}:{show(result[key].iloc[0])}."
            )
    rates = result[result["qx"].notna()]
    if rates.empty or not rates["qx"].between(0, 1).all():
        raise InputError("The result has no rates, or some outside 0 to 1, so it is no table. See it as CSV.")
    root = Element("XTbML")
    about = SubElement(root, "ContentClassification")
    _fill(
        about, TableIdentity=0, ProviderDomain="", ProviderName="", TableReference="", ContentType="Mortality"
    )
    _fill(about, TableName=name, TableDescription=f"The result of {name}", Comments="")
    if axis == "duration":
        if rates["duration"].min() != 0:
            raise InputError("A select table in XTbML starts at duration 0, and this one does not. Use CSV.")
        ultimate = rates["duration"] == rates["duration"].max()
        select = rates[~ultimate]
        at_issue = select.assign(age=select["age"] - select["duration"], duration=select["duration"] + 1)
        _table(root, at_issue, "duration", "Select rates, by age at issue")
        _table(root, rates[ultimate], None, "Ultimate rates, by attained age")
    else:
        _table(root, rates, axis, "Rates by attained age")
    indent(root)
    return f'<?xml version="1.0" encoding="utf-8"?>\n{tostring(root, encoding="unicode")}\n'


def _fill(parent: Element, **children: object) -> None:
    for tag, text in children.items():
        SubElement(parent, tag).text = str(text)


def _table(root: Element, rates: pd.DataFrame, axis: str | None, description: str) -> None:
    table = SubElement(root, "Table")
    about = SubElement(table, "MetaData")
    _fill(about, ScalingFactor=0, DataType="Floating Point", Nation="", TableDescription=description)
    for key in ("age", axis) if axis else ("age",):
        _fill(
            SubElement(about, "AxisDef", id=key.title()),
            ScaleType={"age": "Age", "duration": "Ordinal Date"}.get(key, "Dates"),
            AxisName=key.title(),
            MinScaleValue=int(rates[key].min()),
            MaxScaleValue=int(rates[key].max()),
            Increment=1,
        )
    values = SubElement(table, "Values")
    for age, rows in rates.groupby("age") if axis else [(0, rates)]:
        inner = SubElement(SubElement(values, "Axis", t=str(int(age))) if axis else values, "Axis")
        for place, qx in sorted(zip(rows[axis or "age"], rows["qx"], strict=True)):
            SubElement(inner, "Y", t=str(int(place))).text = repr(float(qx))
