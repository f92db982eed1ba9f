"""How kernels are compiled. All use of Numba's internals is here, and tests/planning/test_compiler.py watches it."""

from collections.abc import Callable
from typing import Any, TypeVar, cast

from numba import njit, types
from numba.extending import intrinsic

from shopsim.planning.compiler.cache import add_cache, is_compiled
from shopsim.planning.compiler.pipelines import KernelPipeline, PartPipeline, PlainKernelPipeline, RarePartPipeline
from shopsim.planning.compiler.references import by_reference

__all__ = ["by_reference", "called", "inlined", "is_compiled", "kernel", "plain_kernel", "rare", "select"]

_F = TypeVar("_F", bound=Callable[..., Any])
_OPTIONS = {"_nrt": False, "error_model": "numpy", "no_cfunc_wrapper": True}
_PART_OPTIONS = {**_OPTIONS, "no_cpython_wrapper": True}


def kernel(function: _F) -> _F:
    """Compile, with a cache on disk and without the GIL.

    Kernels cannot allocate, and an index that is a variable must not be negative. In return they neither count
    references nor test indexes for their sign, which would cost more than their work.
    """
    return _cached(function, KernelPipeline)


def plain_kernel(function: _F) -> _F:
    """A kernel that takes little of any run's time. It is not optimised, which spares seconds of compiling."""
    return _cached(function, PlainKernelPipeline)


def _cached(function: _F, pipeline: type) -> _F:
    compiled = njit(nogil=True, pipeline_class=pipeline, **_OPTIONS)(function)
    add_cache(compiled)
    return cast(_F, compiled)


def inlined(function: _F) -> _F:
    """A part of a kernel, which is copied into its callers. It cannot be called from Python."""
    return cast(_F, njit(forceinline=True, pipeline_class=PartPipeline, **_PART_OPTIONS)(function))


def called(function: _F) -> _F:
    """A part that is too long to be copied as a rule. LLVM decides."""
    return cast(_F, njit(forceinline=False, pipeline_class=PartPipeline, **_PART_OPTIONS)(function))


def rare(function: _F) -> _F:
    """A part that most shops never come to, or seldom. It is not copied, which keeps its callers short and quick."""
    return cast(_F, njit(forceinline=False, pipeline_class=RarePartPipeline, **_PART_OPTIONS)(function))


def _select(_: Any, condition: Any, one: Any, other: Any) -> Any:
    def generate(_context: Any, builder: Any, _signature: Any, arguments: Any) -> Any:
        selection = builder.select(*arguments)
        selection.set_metadata("unpredictable", builder.module.add_metadata([]))
        return selection

    return types.int64(types.boolean, types.int64, types.int64), generate


# `one if condition else other`, for a condition that is a toss-up. LLVM would otherwise make it a branch.
select: Callable[[bool, int, int], int] = intrinsic(_select)
