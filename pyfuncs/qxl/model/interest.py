"""Interest: one rate, or a curve of spot rates. Rates are yearly and compound."""

from dataclasses import dataclass

import numpy as np

from qxl.model.arrays import Floats


@dataclass(frozen=True)
class SpotCurve:
    """Spot rates are linear between maturities, and level before the first and after the last."""

    maturity: Floats
    rate: Floats

    def discount(self, time: Floats) -> Floats:
        return (1 + np.interp(time, self.maturity, self.rate)) ** -time
