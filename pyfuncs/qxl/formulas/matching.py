"""Data set against a table. The formulas of a review ask again and again for the same sums of the lives."""

from collections.abc import Mapping, Sequence
from functools import partial

from qxl.formulas.cache import CACHE
from qxl.methods import expected
from qxl.methods.exposure import experience_of
from qxl.model.experience import Experience
from qxl.model.keys import Factor
from qxl.model.lives import Lives


def _summed_once(
    lives: Lives, by: Sequence[str], bands: Sequence[float], more: Mapping[str, Factor], powers: int
) -> Experience:
    sum_up = partial(experience_of, lives, by, bands, more, powers)
    return sum_up() if more else CACHE.get(("sums", lives.identity, tuple(by), tuple(bands), powers), sum_up)


match = partial(expected.match, sum_up=_summed_once)
