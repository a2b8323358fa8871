"""Tables and projection."""

from qxl.formulas.tables.blending import blend_qx
from qxl.formulas.tables.lee_carter_models import lee_carter
from qxl.formulas.tables.life_tables import life_table
from qxl.formulas.tables.lookups import life_expectancy, table_qx
from qxl.formulas.tables.projection import project_qx
from qxl.formulas.tables.shifting_logistic import bongaarts

__all__ = ["blend_qx", "bongaarts", "lee_carter", "life_expectancy", "life_table", "project_qx", "table_qx"]
