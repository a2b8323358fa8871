"""Each formula of the registry as an xlwings UDF. `call_udf` finds them here by name."""

import inspect
from collections.abc import Callable
from typing import Any

from qxl.formulas.registry import FORMULAS, Formula
from qxl.hosts.collector import collect_seldom
from qxl.hosts.excel.calling import answer, cell_arguments
from qxl.hosts.excel.declaring import raw_udf


def _udf(formula: Formula) -> Callable[..., Any]:
    def udf(places: Any = None, *given: Any) -> Any:
        collect_seldom()
        return answer(formula, places, given)

    udf.__name__, udf.__doc__, udf.__annotations__ = formula.name, formula.summary, {}
    udf.__signature__ = inspect.Signature(  # type: ignore[attr-defined]
        [
            inspect.Parameter(name, inspect.Parameter.POSITIONAL_OR_KEYWORD, default=None)
            for name in ("_places", *cell_arguments(formula))
        ]
    )
    return raw_udf(udf)


def __getattr__(name: str) -> Callable[..., Any]:
    if name not in FORMULAS:
        raise AttributeError(f"This version of qxl has no formula {name}.")
    return globals().setdefault(name, _udf(FORMULAS[name]))


def __dir__() -> list[str]:
    return sorted(FORMULAS)
