"""A compiler pass that spares kernels the test for a negative index."""

from typing import Any

from numba import types
from numba.core import ir
from numba.core.compiler_machinery import FunctionPass, register_pass
from numba.extending import intrinsic


def _as_unsigned(_: Any, index: Any) -> Any:
    """The same bits. An index that is no plain integer stays as it is."""
    result = types.uint64 if index == types.int64 else index
    return result(index), lambda _context, _builder, _signature, arguments: arguments[0]


_unsigned = intrinsic(_as_unsigned)


class UnsignedIndexes(FunctionPass):  # type: ignore[misc]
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


register_pass(mutates_CFG=False, analysis_only=False)(UnsignedIndexes)
