"""Indexing arrays without the test for a negative index. For one dimension it also skips Numba's slow general way."""

from typing import Any

from numba import types
from numba.core.compiler_machinery import register_pass
from numba.core.lowering import Lower
from numba.core.typed_passes import NativeLowering
from numba.np.arrayobj import load_item, store_item


class _Lower(Lower):  # type: ignore[misc]
    def lower_getitem(self, result_type: Any, expression: Any, array: Any, index: Any, signature: Any) -> Any:
        if (address := self._address(array, index)) is None:
            return super().lower_getitem(result_type, expression, array, index, self._unsigned(signature, index))
        item = load_item(self.context, self.builder, self.typeof(array.name), address)
        return self.context.cast(self.builder, item, signature.return_type, result_type)

    def lower_setitem(self, array: Any, index: Any, value: Any, signature: Any) -> Any:
        if (address := self._address(array, index)) is None:
            return super().lower_setitem(array, index, value, self._unsigned(signature, index))
        kind = self.typeof(array.name)
        item = self.context.cast(self.builder, self.loadvar(value.name), self.typeof(value.name), kind.dtype)
        return store_item(self.context, self.builder, kind, item, address)

    def _address(self, array: Any, index: Any) -> Any:
        """Of an element of a contiguous row; None for any other kind of access."""
        kind = self.typeof(array.name)
        if not (isinstance(kind, types.Array) and kind.ndim == 1 and kind.layout == "C" and self._is_from_0(index)):
            return None
        field = self.context.data_model_manager[kind].get_field_position("data")
        data = self.builder.extract_value(self.loadvar(array.name), field)
        return self.builder.gep(data, [self.loadvar(index.name)], inbounds=True)

    def _is_from_0(self, index: Any) -> bool:
        """Only a constant may count from the end."""
        kind = self.typeof(index.name)
        return bool(kind == types.int64 or (isinstance(kind, types.IntegerLiteral) and kind.literal_value >= 0))

    def _unsigned(self, signature: Any, index: Any) -> Any:
        array, _, *value = signature.args
        applies = isinstance(array, types.Array) and self._is_from_0(index)
        return signature.replace(args=(array, types.uint64, *value)) if applies else signature


class LoweringWithUnsignedIndexes(NativeLowering):  # type: ignore[misc]
    _name = "shopsim_lowering"
    lowering_class = _Lower


register_pass(mutates_CFG=True, analysis_only=False)(LoweringWithUnsignedIndexes)
