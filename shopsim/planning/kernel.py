"""What the compiled kernels share: one way to compile, and a random stream of their own."""

from collections.abc import Callable
from typing import Any, TypeVar, cast

import numpy as np
from numba import njit
from numpy.typing import NDArray

Ints = NDArray[np.int64]
Flags = NDArray[np.bool_]
Floats = NDArray[np.float64]
NEVER = 2**61
_F = TypeVar("_F", bound=Callable[..., Any])


def kernel(function: _F) -> _F:
    """Compile, with a cache on disk and without the GIL.

    Kernels cannot allocate. In return they count no references, which would cost more than their work.
    """
    return cast(_F, njit(cache=True, nogil=True, _nrt=False, error_model="numpy")(function))


def inlined(function: _F) -> _F:
    """A kernel that becomes part of its callers."""
    return cast(_F, njit(_nrt=False, error_model="numpy", forceinline=True, no_cpython_wrapper=True)(function))


def stream(*seed: int) -> NDArray[np.uint64]:
    """The state of a random stream, shape (1,)."""
    return np.random.SeedSequence([abs(part) for part in seed]).generate_state(1, np.uint64) | np.uint64(1)


@inlined
def uniform(state: NDArray[np.uint64]) -> float:
    """The next number in (0, 1), by xorshift64*."""
    x = state[0]
    x ^= x >> np.uint64(12)
    x ^= x << np.uint64(25)
    x ^= x >> np.uint64(27)
    state[0] = x
    return (float(np.int64((x * np.uint64(0x2545F4914F6CDD1D)) >> np.uint64(12))) + 0.5) / 2.0**52


@inlined
def below(state: NDArray[np.uint64], count: int) -> int:
    return int(uniform(state) * count)


@inlined
def nearby(state: NDArray[np.uint64], position: int, count: int) -> int:
    """Another position among at least 2. Distances are log-uniform: mostly near, sometimes far."""
    while True:
        distance = int(count ** uniform(state))
        other = position + distance if uniform(state) < 0.5 else position - distance
        if 0 <= other < count:
            return other


@inlined
def copy(source: NDArray[Any], target: NDArray[Any]) -> None:
    """Copy one row."""
    for i in range(len(source)):
        target[i] = source[i]


@inlined
def shift(row: NDArray[Any], source: int, target: int) -> None:
    """Move one entry of a row to another position."""
    moved = row[source]
    for i in range(source, target):
        row[i] = row[i + 1]
    for i in range(source, target, -1):
        row[i] = row[i - 1]
    row[target] = moved


@inlined
def find(row: NDArray[Any], value: int) -> int:
    position = 0
    while row[position] != value:
        position += 1
    return position
