"""Arguments and options that several chapters share, other than tables. A name has one meaning everywhere."""

import math
from typing import Annotated, Literal

from qxl.formulas.declaration import Argument, Bundle
from qxl.intake import values
from qxl.intake.cells import Context
from qxl.intake.values import between
from qxl.methods.credibility import full_standard
from qxl.model.lives import OLDEST

whole_age = between(0, OLDEST, whole=True)
whole_year = between(1600, 2600, whole=True)
probability_of = between(0, 1, strictly=True)
positive = between(0, math.inf, strictly=True)
not_negative = between(0, math.inf)

DateOrder = Annotated[
    Literal["dmy", "mdy"] | None,
    Argument("Whether the day or the month comes first, where dates could be read both ways."),
]


def day(value: object, context: Context, *, dates: DateOrder = None) -> int:
    return values.day(value, context, dates)


def _edges(value: object) -> tuple[float, ...]:
    edges = values.numbers(value)
    if min(edges, default=1) <= 0:
        raise values.BadValue("the edges of the bands must be above 0.")
    return tuple(sorted(set(edges)))


By = Annotated[
    tuple[str, ...],
    Argument(
        'Columns to group by, as in "sex, product"; also year, generation, duration and band.', values.names
    ),
]
Bands = Annotated[
    tuple[float, ...], Argument("The edges of the amount bands for by=band, as in 1000, 5000.", _edges)
]
FromDate = Annotated[int | None, Argument("The first day observed.", day)]
ToDate = Annotated[
    int | None, Argument("The last day observed. By default the latest date in the data.", day)
]
FromAge = Annotated[int | None, Argument("The youngest whole age studied.", whole_age)]
ToAge = Annotated[int | None, Argument("The oldest whole age studied.", whole_age)]
AgeBand = Annotated[
    int | None, Argument("The width of the age bands, in years.", between(1, OLDEST, whole=True))
]
Level = Annotated[float, Argument("The confidence level of intervals.", probability_of)]
Basis = Annotated[
    Literal["force", "hoem", "actuarial"],
    Argument(
        "Expected deaths are exposure times the force, times q (hoem), or initial exposure times q "
        "(actuarial)."
    ),
]
Weight = Annotated[Literal["count", "amount"], Argument("Whether each life counts once, or for its amount.")]
Probability = Annotated[
    float, Argument("Full credibility needs this probability of being within the tolerance.", probability_of)
]
Tolerance = Annotated[float, Argument("The relative error allowed for full credibility.", probability_of)]
Prior = Annotated[float, Argument("The ratio to lean on as far as the data is not credible.", not_negative)]
Simulations = Annotated[int, Argument("The number of random draws.", between(2, 100_000, whole=True))]
Seed = Annotated[
    int, Argument("The same seed gives the same random draws.", between(0, 2**32 - 1, whole=True))
]
Generation = Annotated[int | None, Argument("The year of birth, for a prospective table.", whole_year)]


def _standard(*, probability: Probability = 0.9, tolerance: Tolerance = 0.05) -> float:
    return full_standard(probability, tolerance)


FullStandard = Annotated[float, Bundle(_standard)]
