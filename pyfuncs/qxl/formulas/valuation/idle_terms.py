"""Notes on options that were given, and that bear on none of the contracts valued."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from qxl.model.errors import note

_ANNUITIES = ("annuity", "certain")
# The usual value of an option, and the benefits on which another has an effect.
_APPLIES = {
    "timing": ("arrears", _ANNUITIES),
    "frequency": (1, _ANNUITIES),
    "guaranteed": (0, ("annuity",)),
    "reversion": (0, ("annuity",)),
    "claims": ("mid", ("term", "whole_life", "endowment")),
}


def note_idle_terms(terms: Mapping[str, Any]) -> None:
    for name, (usual, benefits) in _APPLIES.items():
        given = not isinstance(terms[name], np.ndarray) and terms[name] != usual
        if given and not any(np.any(terms["benefit"] == kind) for kind in benefits):
            note(f"{name} has no effect on this contract.")
    for name in ("spouse_age", "spouse_sex"):
        given = isinstance(terms[name], float | str)
        if given and not np.any((terms["reversion"] > 0) & (terms["benefit"] == "annuity")):
            note(f"{name} has no effect without a reversion.")


def note_idle_premium_term(terms: Mapping[str, Any]) -> None:
    if isinstance(terms["premium_term"], float) and not np.any(terms["premium"] > 0):
        note("premium_term has no effect without a premium.")
