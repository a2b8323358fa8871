"""How long the lives were observed, and whether that is enough."""

from typing import Annotated, Literal

import numpy as np
from pandas import DataFrame

from qxl.formulas.arguments import Bands, By, FromDate, FullStandard, ToDate
from qxl.formulas.declaration import Argument
from qxl.formulas.inputs import Data, summed
from qxl.formulas.registry import formula
from qxl.methods.credibility import limited_fluctuation
from qxl.methods.exposure import stack
from qxl.methods.sufficiency import tapered_share, widest_run


@formula
def exposure(
    data: Data, by: By = (), from_date: FromDate = None, to_date: ToDate = None, *, bands: Bands = ()
) -> DataFrame:
    """Years lived and deaths at each age.

    Gives `age, exposure, deaths`, and `amount_exposure, amount_deaths` where there are amounts. Splitting
    further never changes a total.
    """
    return summed(data, by, bands, powers=1).cells.drop(
        columns=["unlived", "amount_unlived"], errors="ignore"
    )


@formula
def sufficiency(
    data: Data,
    by: By = (),
    *,
    output: Annotated[Literal["run", "ages"], Argument("The run of sufficient ages, or each age.")] = "run",
    bands: Bands = (),
    standard: FullStandard,
) -> DataFrame:
    """The widest run of ages with enough deaths: one at every age, and five or more at 80% of them.

    Gives `from_age, to_age, deaths, credibility`. `output=ages` gives `age, exposure, deaths, sufficient,
    share`. `share` is for `BLEND_QX`: it is 1 in a run that is fully credible, tapers over that run's five
    first and last ages, and is 0 elsewhere.
    """
    results = []
    for labels, cells in summed(data, by, bands).groups():
        age, deaths = cells["age"].to_numpy(), cells["deaths"].to_numpy()
        run = widest_run(deaths)
        credibility = float(limited_fluctuation(deaths[run].sum(), standard))
        if output == "run":
            first, last = age[run][[0, -1]] if len(age[run]) else (np.nan, np.nan)
            found = {
                "from_age": first,
                "to_age": last,
                "deaths": deaths[run].sum(),
                "credibility": credibility,
            }
            results.append(DataFrame([labels | found]))
        else:
            share = tapered_share(len(age), run)
            by_age = cells[[*labels, "age", "exposure", "deaths"]]
            results.append(by_age.assign(sufficient=share > 0, share=share * (credibility == 1)))
    return stack(results)
