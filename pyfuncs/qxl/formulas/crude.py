"""Crude rates."""

from typing import Annotated, Literal

from pandas import DataFrame

from qxl.formulas.arguments import Bands, By, FromDate, Level, ToDate
from qxl.formulas.declaration import Argument
from qxl.formulas.inputs import StudiedLives, keys_by_age
from qxl.formulas.registry import formula
from qxl.methods import kaplan_meier
from qxl.methods.exposure import stack
from qxl.methods.intervals import normal_quantile
from qxl.methods.splitting import pieces
from qxl.model.errors import note
from qxl.model.experience import ByAge
from qxl.model.keys import describe, in_order, labels_at

__all__ = ["km_qx"]


@formula
def km_qx(
    data: StudiedLives,
    by: By = (),
    from_date: FromDate = None,
    to_date: ToDate = None,
    *,
    level: Level = 0.95,
    interval: Annotated[
        Literal["loglog", "plain"], Argument("On the log(-log) scale, or plain: qx ± z·se.")
    ] = "loglog",
    output: Annotated[
        Literal["rates", "curve"], Argument("The rate at each age, or survival at each death.")
    ] = "rates",
    bands: Bands = (),
) -> DataFrame:
    """Crude rates of mortality by Kaplan-Meier, with delayed entry.

    Gives `age, exposure, deaths, qx, se, lower, upper`. Each age is worked on its own, so an empty risk set
    at one age spoils no other. `output=curve` gives `age, at_risk, deaths, survival, se, lower, upper,
    loglog` at each death, for lives that have reached `from_age`.
    """
    keys, z = keys_by_age(data, by), normal_quantile(level)
    split = pieces(data, keys, bands)
    if output == "rates":
        cells = stack(kaplan_meier.rates(piece, z, (1 - level) / 2, interval) for piece in split)
        return ByAge(keys, cells).without_gaps().cells
    curve = in_order(stack(kaplan_meier.curve(piece, z, interval) for piece in split), [*keys, "age"])
    ended = (curve["survival"] == 0) & (curve["at_risk"] > curve["deaths"])
    if ended.any():
        group = describe(labels_at(curve[list(keys)], int(ended.argmax())))
        note(
            f"Survival falls to 0{group} while few are at risk, and stays there. Start later, with from_age."
        )
    return curve
