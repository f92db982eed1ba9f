"""Decoding a request's parameters, with a status code for whatever is wrong with them."""

from contextvars import ContextVar
from math import prod
from typing import Any

from asyncua import ua
from asyncua.ua import ua_binary

from shopsim.opcua.stack.basics import Type, errors

# By the enumeration of which a request has an unknown value.
_REFUSALS = {
    "TimestampsToReturn": errors.BadTimestampsToReturnInvalid,
    "MonitoringMode": errors.BadMonitoringModeInvalid,
    "BrowseDirection": errors.BadBrowseDirectionInvalid,
    "DataChangeTrigger": errors.BadMonitoredItemFilterInvalid,
    "FilterOperator": errors.BadFilterOperatorInvalid,
}
_MOST_EMPTY_ELEMENTS = 16
_IN_REQUEST = ContextVar("in_request", default=False)
_STRUCTURES: dict[ua.NodeId, type] = {}  # the server's own, by the id of their encoding
_unpack_array, _reshape, _from_binary = ua_binary.unpack_uatype_array, ua_binary._reshape, ua_binary.from_binary


def register_structure(kind: type, encoding: ua.NodeId) -> None:
    ua.extension_objects_by_typeid[encoding] = _STRUCTURES[encoding] = kind
    ua.typeid_by_extension_objects[kind] = encoding


def decode(kind: type, body: Any) -> Any:
    token = _IN_REQUEST.set(True)
    try:
        return ua_binary.struct_from_binary(kind, body)
    except Exception as error:
        raise _REFUSALS.get(str(error).rpartition(" ")[2], errors.BadDecodingError) from None
    finally:
        _IN_REQUEST.reset(token)


def _unpack_array_within_reason(kind: ua.VariantType, data: Any) -> Any:
    """Elements of the type Null take no bytes, so that five bytes could ask for gigabytes."""
    if (
        _IN_REQUEST.get()
        and kind == Type.Null
        and ua_binary.Primitives.Int32.unpack(data.copy(4)) > _MOST_EMPTY_ELEMENTS
    ):
        raise ValueError("an array of nothing")
    return _unpack_array(kind, data)


def _reshape_within_reason(elements: list[Any], dimensions: list[int]) -> Any:
    """asyncua makes up the elements that the dimensions promise."""
    if _IN_REQUEST.get() and prod(max(1, size) for size in dimensions) > max(len(elements), _MOST_EMPTY_ELEMENTS):
        raise ValueError("dimensions without elements")
    return _reshape(elements, dimensions)


def _from_binary_as_ours(kind: Any, data: Any) -> Any:
    """asyncua has one class for a structure in a whole process, and a client that loads the types puts in its own."""
    if _IN_REQUEST.get():
        kind = _STRUCTURES.get(ua.typeid_by_extension_objects.get(kind), kind)
    return _from_binary(kind, data)


ua_binary.unpack_uatype_array, ua_binary._reshape = _unpack_array_within_reason, _reshape_within_reason
ua_binary.from_binary = _from_binary_as_ours
