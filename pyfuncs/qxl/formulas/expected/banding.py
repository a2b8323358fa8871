"""`AMOUNT_BANDS`."""

from collections.abc import Sequence
from typing import Annotated, Literal

import numpy as np
from pandas import DataFrame

from qxl.formulas.arguments import Basis, Weight
from qxl.formulas.declaration import Argument
from qxl.formulas.inputs import Reference, StudiedLives
from qxl.formulas.matching import match
from qxl.formulas.registry import formula
from qxl.intake import values
from qxl.methods.expected import expected_deaths
from qxl.methods.partition import best_partitions, beyond_chance, elbow
from qxl.model import keys
from qxl.model.arrays import Floats, divide
from qxl.model.errors import InputError, note

_MOST_QUANTILES = 200
_MEASURES = ("ratio", "mean_age", "age_at_death")


def _measures(value: object) -> tuple[str, ...]:
    return tuple(dict.fromkeys(map(values.choice(*_MEASURES), values.names(value)))) or _MEASURES[:1]


@formula
def amount_bands(
    data: StudiedLives,
    table: Reference,
    count: Annotated[
        int | None,
        Argument(
            "The number of bands. By default that at the elbow of the variance explained, or fewer if the "
            "deaths support no more.",
            values.between(1, _MOST_QUANTILES, whole=True),
        ),
    ] = None,
    *,
    quantiles: Annotated[
        int,
        Argument(
            "The number of slices of amount, of equal numbers of lives, that are joined into bands.",
            values.between(2, _MOST_QUANTILES, whole=True),
        ),
    ] = 20,
    on: Annotated[
        tuple[str, ...],
        Argument("What should be alike within a band: any of ratio, mean_age, age_at_death.", _measures),
    ] = ("ratio",),
    basis: Basis = "force",
    weight: Weight = "count",
    output: Annotated[
        Literal["bands", "elbow"], Argument("The bands, or the variance explained by each number of bands.")
    ] = "bands",
) -> DataFrame:
    """Finds the bands of amount within which mortality is most alike.

    Gives `band, from_amount, to_amount, deaths, expected, ratio`. An amount on an edge is in the band above,
    so the edges can be given as `bands` to other formulas. `output=elbow` gives `count, explained, chosen`.
    """
    amount = data.needs_amounts("AMOUNT_BANDS")
    edges = np.unique(np.quantile(amount, np.arange(1, quantiles) / quantiles, method="higher"))
    edges = edges[edges > amount.min()] if edges[-1] > amount.min() else np.unique(amount)[1:2]
    if not len(edges):
        raise InputError(
            f"Every amount is {amount[0]:.15g}, so there are no bands. Check the column of amounts."
        )
    if count is not None and count > len(edges) + 1:
        raise InputError(
            f"count is {count}, and the amounts fall into only {len(edges) + 1} quantiles. "
            "Lower count, or raise "
            "quantiles."
        )
    by_amount = weight == "amount"
    cells = expected_deaths(match(data, table, ["band"], edges.tolist(), 2 * by_amount), basis, by_amount)
    sums = _by_quantile(cells, _labels(edges))
    if not sums["deaths"].any() or not sums["expected"].any():
        raise InputError(
            "There are no deaths, or none expected, to tell amounts apart by. Check the data and table."
        )
    measures = np.column_stack([sums[name] for name in on])
    partitions, explained = best_partitions(
        measures, np.broadcast_to(sums["expected"][:, None], measures.shape)
    )
    chosen = count or elbow(explained)
    if on == ("ratio",):  # the best bands of pure noise look like a finding
        supported = beyond_chance(explained, _chi_square(sums))
        if count is None:
            chosen = min(chosen, supported)
        if supported == 1:
            note("The ratios differ by amount no more than chance explains, so one band is enough.")
        elif chosen > supported:
            note(f"The deaths support {supported} bands. What more bands show may be chance.")
    if output == "elbow":
        counts = np.arange(1, len(explained) + 1)
        return DataFrame({"count": counts, "explained": explained, "chosen": counts == chosen})
    firsts = partitions[chosen - 1]
    inner = edges[np.array(firsts[1:], dtype=int) - 1]
    deaths, expected = (np.add.reduceat(sums[name], firsts) for name in ("deaths", "expected"))
    return DataFrame(
        {
            "band": _labels(inner),
            "from_amount": [amount.min(), *inner],
            "to_amount": [*inner, amount.max()],
            "deaths": deaths,
            "expected": expected,
            "ratio": divide(deaths, expected),
        }
    )


def _labels(edges: Floats) -> Sequence[object]:
    return keys.amount_bands(edges, edges.tolist()).levels if len(edges) else ["0 and over"]


def _by_quantile(cells: DataFrame, labels: Sequence[object]) -> dict[str, Floats]:
    """The sums and the measures of each slice of amounts. The mean age is that of the exposure."""
    place = cells["band"].map({label: place for place, label in enumerate(labels)}).to_numpy(int)

    def total(column: object) -> Floats:
        return np.bincount(place, np.asarray(column, dtype=float), len(labels)).astype(float)

    sums = {name: total(cells[name]) for name in ("deaths", "expected", "squares")}
    return sums | {
        "ratio": divide(sums["deaths"], sums["expected"]),
        "mean_age": divide(total(cells["exposure"] * (cells["age"] + 0.5)), total(cells["exposure"])),
        "age_at_death": divide(
            total(cells["count"] * (cells["age"] + 1) - cells["unlived"]), total(cells["count"])
        ),
    }


def _chi_square(sums: dict[str, Floats]) -> float:
    """How far the slices are from having one ratio."""
    used, overall = sums["squares"] > 0, sums["deaths"].sum() / sums["expected"].sum()
    gaps = (sums["deaths"] - overall * sums["expected"])[used]
    return float((gaps**2 / (overall * sums["squares"][used])).sum())
