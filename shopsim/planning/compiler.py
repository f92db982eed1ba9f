"""How kernels are compiled. All use of Numba's internals is here, and tests/planning/test_compiler.py watches it."""

from collections.abc import Callable
from typing import Any, TypeVar, cast

from numba import njit, types
from numba.core import ir
from numba.core.compiler import CompilerBase, DefaultPassBuilder
from numba.core.compiler_machinery import FunctionPass, register_pass
from numba.core.untyped_passes import GenericRewrites
from numba.extending import intrinsic

_F = TypeVar("_F", bound=Callable[..., Any])


def kernel(function: _F) -> _F:
    """Compile, with a cache on disk and without the GIL.

    Kernels cannot allocate, and an index that is a variable must not be negative. In return they neither count
    references nor test indexes for their sign, which would cost more than their work.
    """
    return cast(_F, njit(cache=True, nogil=True, **_OPTIONS)(function))


def inlined(function: _F) -> _F:
    """A kernel that becomes part of its callers, and cannot be called from Python."""
    return cast(_F, njit(forceinline=True, no_cpython_wrapper=True, no_cfunc_wrapper=True, **_OPTIONS)(function))


def _select(_: Any, condition: Any, one: Any, other: Any) -> Any:
    def generate(_context: Any, builder: Any, _signature: Any, arguments: Any) -> Any:
        selection = builder.select(*arguments)
        selection.set_metadata("unpredictable", builder.module.add_metadata([]))
        return selection

    return types.int64(types.boolean, types.int64, types.int64), generate


# `one if condition else other`, for a condition that is a toss-up. LLVM would otherwise make it a branch.
select: Callable[[bool, int, int], int] = intrinsic(_select)


def _as_unsigned(_: Any, index: Any) -> Any:
    """The same bits. An index that is no plain integer stays as it is."""
    result = types.uint64 if index == types.int64 else index
    return result(index), lambda _context, _builder, _signature, arguments: arguments[0]


_unsigned = intrinsic(_as_unsigned)


class _UnsignedIndexes(FunctionPass):  # type: ignore[misc]
    """Rewrites every `array[index]` as `array[_unsigned(index)]`."""

    _name = "shopsim_unsigned_indexes"

    def __init__(self) -> None:
        super().__init__()

    def run_pass(self, state: Any) -> bool:
        for block in state.func_ir.blocks.values():
            block.body = [new for statement in block.body for new in _with_unsigned_index(statement, block.scope)]
        return True


def _with_unsigned_index(statement: Any, scope: Any) -> list[Any]:
    access, place = statement.value if isinstance(statement, ir.Assign) else statement, statement.loc
    if not (isinstance(access, ir.SetItem) or (isinstance(access, ir.Expr) and access.op == "getitem")):
        return [statement]
    function, index = scope.make_temp(place), scope.make_temp(place)
    conversion = [
        ir.Assign(ir.Global("_unsigned", _unsigned, place), function, place),
        ir.Assign(ir.Expr.call(function, [access.index], (), place), index, place),
    ]
    access.index = index
    return [*conversion, statement]


register_pass(mutates_CFG=False, analysis_only=False)(_UnsignedIndexes)


class _Pipeline(CompilerBase):  # type: ignore[misc]
    def define_pipelines(self) -> list[Any]:
        passes = DefaultPassBuilder.define_nopython_pipeline(self.state)
        passes.add_pass_after(_UnsignedIndexes, GenericRewrites)  # constant indexes have been told apart by then
        passes.finalize()
        return [passes]


_OPTIONS = {"_nrt": False, "error_model": "numpy", "pipeline_class": _Pipeline}
