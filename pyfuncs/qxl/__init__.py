"""qxl: experience mortality tables in Excel, estimated in tested Python.

Each formula is a function of the same name in lower case. Only what is exported here is public.
"""

from qxl.formulas.crude import *  # noqa: F403
from qxl.formulas.data import *  # noqa: F403
from qxl.formulas.expected import *  # noqa: F403
from qxl.formulas.graduation import *  # noqa: F403
from qxl.formulas.registry import FORMULAS as _FORMULAS
from qxl.formulas.risk_factors import *  # noqa: F403
from qxl.formulas.support import *  # noqa: F403
from qxl.formulas.tables import *  # noqa: F403
from qxl.formulas.valuation import *  # noqa: F403
from qxl.model.errors import InputError, Note
from qxl.version import __version__

__all__ = ["InputError", "Note", "__version__"]
__all__ += sorted(name.lower() for name in _FORMULAS)
