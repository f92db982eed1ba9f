"""Sums of floats that come out the same everywhere. Their last bit can settle a tie between two jobs."""

import sys
from collections.abc import Callable, Iterable
from functools import reduce
from operator import add


def _one_by_one(values: Iterable[float]) -> float:
    return reduce(add, values, 0)


# From the first to the last, as the compiled twin does. Since Python 3.12, `sum` also corrects for rounding.
add_up: Callable[[Iterable[float]], float] = sum if sys.version_info < (3, 12) else _one_by_one
