"""Data: what was read, how long it was observed, and whether that is enough."""

from qxl.formulas.data.checking import check_data
from qxl.formulas.data.covariates import independence
from qxl.formulas.data.experience import exposure, sufficiency
from qxl.formulas.data.period import study_period
from qxl.formulas.data.snapshots import from_snapshots

__all__ = ["check_data", "exposure", "from_snapshots", "independence", "study_period", "sufficiency"]
