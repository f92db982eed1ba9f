"""Building blocks of the address space: variables read on demand, and methods that check their arguments."""

from collections.abc import Awaitable, Callable, Sequence
from datetime import UTC, datetime
from typing import Any

from asyncua import Node, Server, ua

from shopsim.domain.errors import InputError

Type = ua.VariantType
Parameter = tuple[str, ua.VariantType]  # a name that ends in [] stands for an array
_WHOLE = (Type.Byte, Type.SByte, Type.Int16, Type.UInt16, Type.Int32, Type.UInt32, Type.Int64, Type.UInt64)


def child_id(parent: Node, name: str) -> ua.NodeId:
    return ua.NodeId(f"{parent.nodeid.Identifier}/{name}", parent.nodeid.NamespaceIndex)


class Live:
    """A variable that is computed when it is read. It costs nothing while nobody looks."""

    def __init__(self, server: Server, node: Node, kind: ua.VariantType, read: Callable[[], Any]) -> None:
        self._kind, self._read = kind, read
        self._attribute = server.iserver.aspace[node.nodeid].attributes[ua.AttributeIds.Value]
        server.set_attribute_value_callback(node.nodeid, lambda *_: self._value())

    def _value(self) -> ua.DataValue:
        now = datetime.now(UTC)
        return ua.DataValue(ua.Variant(self._read(), self._kind), SourceTimestamp=now, ServerTimestamp=now)

    async def notify(self) -> None:
        """Offer the present value to its subscribers; asyncua passes it on only if it has changed."""
        for handle, callback in list(self._attribute.datachange_callbacks.items()):
            await callback(handle, self._value())


async def add_live(server: Server, parent: Node, name: str, kind: ua.VariantType, read: Callable[[], Any]) -> Live:
    browse_name = ua.QualifiedName(name, parent.nodeid.NamespaceIndex)
    return Live(server, await parent.add_variable(child_id(parent, name), browse_name, read(), kind), kind, read)


async def add_method(
    parent: Node,
    name: str,
    inputs: Sequence[Parameter],
    outputs: Sequence[Parameter],
    handler: Callable[..., Awaitable[Sequence[Any]]],
) -> None:
    """asyncua checks neither a call's arguments nor its object, so this does."""

    async def call(owner: ua.NodeId, *given: ua.Variant) -> Any:
        if owner != parent.nodeid:
            return ua.StatusCode(ua.StatusCodes.BadMethodInvalid)
        if len(given) != len(inputs):
            few = len(given) < len(inputs)
            return ua.StatusCode(ua.StatusCodes.BadArgumentsMissing if few else ua.StatusCodes.BadTooManyArguments)
        fits = [_fits(value, kind) for value, (_, kind) in zip(given, inputs, strict=True)]
        if not all(fits):
            result = ua.CallMethodResult(ua.StatusCode(ua.StatusCodes.BadInvalidArgument))
            result.InputArgumentResults = [ua.StatusCode(0 if fit else ua.StatusCodes.BadTypeMismatch) for fit in fits]
            return result
        try:
            values = await handler(*(value.Value for value in given))
        except InputError:
            return ua.StatusCode(ua.StatusCodes.BadInvalidArgument)
        except ua.UaStatusCodeError as error:
            return ua.StatusCode(error.code)
        return [ua.Variant(value, kind) for value, (_, kind) in zip(values, outputs, strict=True)]

    browse_name = ua.QualifiedName(name, parent.nodeid.NamespaceIndex)
    await parent.add_method(
        child_id(parent, name), browse_name, call, [*map(_argument, inputs)], [*map(_argument, outputs)]
    )


def _fits(value: ua.Variant, kind: ua.VariantType) -> bool:
    if value.is_array or value.Value is None:
        return False
    if kind in _WHOLE:
        return value.VariantType in _WHOLE and value.Value >= 0
    return value.VariantType == kind or (kind == Type.Double and value.VariantType in (*_WHOLE, Type.Float))


def _argument(parameter: Parameter) -> ua.Argument:
    name, kind = parameter
    rank = 1 if name.endswith("[]") else -1
    return ua.Argument(name.removesuffix("[]"), ua.NodeId(kind.value), rank, [0] if rank == 1 else [])
