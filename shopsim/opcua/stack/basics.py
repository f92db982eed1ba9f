"""Short names for NodeIds and status codes, and the way in which a request's operations are carried out."""

import logging
from collections.abc import Callable, Iterator, Sequence
from functools import cache
from typing import Any

from asyncua import ua

from shopsim.opcua.stack import limits

Id = ua.NodeId
Type = ua.VariantType
errors = ua.uaerrors
GOOD = ua.StatusCode()
NO_VALUE = ua.Variant()
Results = Iterator[Any]  # one for each operation of a request


@cache
def ns0(name: str) -> ua.NodeId:
    """The id of a standard node."""
    return Id(getattr(ua.ObjectIds, name))


@cache
def status(name: str) -> ua.StatusCode:
    return ua.StatusCode(getattr(ua.StatusCodes, name))


def is_absent(extension: Any) -> bool:
    """Whether a structure that is optional has been left out."""
    return isinstance(extension, ua.ExtensionObject) and bool(extension.TypeId.is_null())


def status_of(error: Exception) -> ua.StatusCode:
    """What a client is told of an error. Any but a refusal is a bug of ours, and is logged."""
    if isinstance(error, ua.UaStatusCodeError):
        return ua.StatusCode(error.code)
    logging.getLogger("shopsim.opcua").error("a request has failed, which is a bug in shopsim", exc_info=error)
    return status("BadInternalError")


def each(
    operations: Sequence[Any] | None,
    carry_out: Callable[[Any], Any],
    result_type: Callable[..., Any] | None = None,
    most: int = limits.OPERATIONS,
) -> Results:
    """An operation that fails has a result with its status code alone, and the others go on.

    Without a `result_type`, results are bare status codes.
    """
    if not operations:
        raise errors.BadNothingToDo
    if len(operations) > most:
        raise errors.BadTooManyOperations

    def attempt(operation: Any) -> Any:
        try:
            result = carry_out(operation)
        except Exception as error:
            return result_type(StatusCode=status_of(error)) if result_type else status_of(error)
        return result if result_type else GOOD

    return map(attempt, operations)
