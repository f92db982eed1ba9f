"""The part of a value that a client has asked for: an index range, and which timestamps."""

import re
from typing import Any

from asyncua import ua

from shopsim.opcua.stack.basics import NO_VALUE, Type, errors, status

IndexRange = tuple[slice, ...]  # one for each dimension; none for the whole value
_DIMENSION = re.compile(r"([0-9]{1,10})(?::([0-9]{1,10}))?")
_TEXTS = (Type.String, Type.ByteString)


def index_range(text: str | None) -> IndexRange:
    """From `2`, `0:3` or `0:3,1`, in which both ends count."""
    parts = []
    for dimension in text.split(",") if text else ():
        found = _DIMENSION.fullmatch(dimension)
        if not found or (found[2] and int(found[2]) <= int(found[1])):
            raise errors.BadIndexRangeInvalid
        parts.append(slice(int(found[1]), int(found[2] or found[1]) + 1))
    return tuple(parts)


def part_of(value: ua.Variant, wanted: IndexRange) -> ua.Variant | None:
    """None if there is nothing in that range. The characters of a text count as a last dimension."""
    if not wanted:
        return value
    dimensions = bool(value.is_array) + (value.VariantType in _TEXTS)
    if len(wanted) > dimensions or not (part := (value.Value or "")[wanted[0]]):
        return None
    if len(wanted) == 2 and not any(part := [text and text[wanted[1]] for text in part]):
        return None
    return ua.Variant(part, value.VariantType, is_array=value.is_array)


def within(data: ua.DataValue, wanted: IndexRange) -> ua.DataValue:
    if not wanted or data.StatusCode.is_bad():
        return data
    part = part_of(data.Value, wanted)
    code = status("BadIndexRangeNoData") if part is None else data.StatusCode
    return ua.DataValue(NO_VALUE if part is None else part, code, data.SourceTimestamp, data.ServerTimestamp)


def checked_timestamps(wanted: ua.TimestampsToReturn) -> Any:
    if wanted == ua.TimestampsToReturn.Invalid:
        raise errors.BadTimestampsToReturnInvalid
    return wanted


def with_timestamps(data: ua.DataValue, wanted: ua.TimestampsToReturn) -> ua.DataValue:
    if wanted == ua.TimestampsToReturn.Both:
        return data
    source = data.SourceTimestamp if wanted == ua.TimestampsToReturn.Source else None
    server = data.ServerTimestamp if wanted == ua.TimestampsToReturn.Server else None
    return ua.DataValue(data.Value, data.StatusCode, source, server)
