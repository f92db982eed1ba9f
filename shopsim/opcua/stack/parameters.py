"""The name and type of an argument, a field or a variable."""

from typing import Any, NamedTuple

from asyncua import ua

from shopsim.opcua.stack.basics import NO_VALUE, Type, ns0

_WHOLE = (Type.Byte, Type.SByte, Type.Int16, Type.UInt16, Type.Int32, Type.UInt32, Type.Int64, Type.UInt64)
_LAST_BUILT_IN = 25
_ENCODED_AS = {
    ns0("UtcTime"): Type.DateTime,
    ns0("Duration"): Type.Double,
    ns0("NumericRange"): Type.String,
    ns0("LocaleId"): Type.String,
    ns0("RedundancySupport"): Type.Int32,
    ns0("IdType"): Type.Int32,
    ns0("ServerState"): Type.Int32,
}


class Parameter(NamedTuple):
    name: str
    data_type: ua.NodeId
    array: bool = False

    @property
    def kind(self) -> ua.VariantType:
        if self.data_type.NamespaceIndex == 0 and self.data_type.Identifier <= _LAST_BUILT_IN:
            return Type(self.data_type.Identifier)
        return _ENCODED_AS.get(self.data_type, Type.ExtensionObject)

    def variant(self, value: Any) -> ua.Variant:
        return NO_VALUE if value is None else ua.Variant(value, self.kind, is_array=self.array)

    def accepts(self, given: ua.Variant) -> bool:
        """As an argument, for which any type of number will do if the value fits."""
        if self.array and not given.Value:
            return given.VariantType in (Type.Null, self.kind)
        if bool(given.is_array) != self.array or given.Value is None or given.Dimensions:
            return False
        if self.kind in _WHOLE:
            return given.VariantType in _WHOLE and bool(given.Value >= 0)
        if self.kind == Type.Double:
            return given.VariantType in (Type.Double, Type.Float, *_WHOLE)
        if given.VariantType == self.kind == Type.String:
            return all(map(is_text, given.Value if self.array else [given.Value]))
        return bool(given.VariantType == self.kind)


def type_of(given: ua.Variant) -> str:
    """Such as `Int32` or `String[]`. It never shows the value, which may be a secret."""
    name = "Null" if given.Value is None else given.VariantType.name
    if given.is_array:
        return name + "[]" * len(given.Dimensions or [0])
    if given.VariantType == Type.String and given.Value is not None and not is_text(given.Value):
        return "String that is not UTF-8"
    return f"negative {name}" if given.VariantType in _WHOLE and given.Value < 0 else name


def is_text(value: object) -> bool:
    """asyncua lets bytes that are not UTF-8 pass as surrogates, which no file could take."""
    return isinstance(value, str) and (value.isascii() or value == value.encode(errors="replace").decode())
