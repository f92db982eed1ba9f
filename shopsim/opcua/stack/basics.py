"""Short names for NodeIds and status codes, and how a request's operations are carried out or refused."""

import logging
from collections.abc import Callable, Iterator, Sequence
from contextvars import ContextVar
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
_LOG = logging.getLogger("shopsim.opcua")
# Hears of the present request's refusals: the operation, the status and the cause. Unset where nobody listens.
ON_REFUSAL: ContextVar[Callable[[Any, str, str], None]] = ContextVar("on_refusal")


class StatusError(Exception):
    """A refusal that knows its cause. One that needs no more words than its status is raised from `errors`."""

    def __init__(self, name: str, cause: str) -> None:
        super().__init__(cause)
        self.status = status(name)


class BlamelessError(StatusError):
    """A refusal that is no mistake of the client's."""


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


def tell_of_refusal(operation: Any, name: str, cause: str = "") -> None:
    """The client's answer is the same whoever listens, and whatever goes wrong with that."""
    if hear := ON_REFUSAL.get(None):
        try:
            hear(operation, name, cause)
        except Exception:
            _LOG.exception("a client's mistake could not be named")


def refuse(operation: Any, error: Exception) -> ua.StatusCode:
    """What a client is told of an error; `operation` is None for a whole request. Any but a refusal is our bug."""
    if isinstance(error, StatusError):
        code, cause = error.status, str(error)
    elif isinstance(error, ua.UaStatusCodeError):
        code, cause = ua.StatusCode(error.code), ""
    else:
        _LOG.error("a request has failed, which is a bug in shopsim", exc_info=error)
        return status("BadInternalError")
    if not isinstance(error, BlamelessError):
        tell_of_refusal(operation, code.name, cause)
    return code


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
            code = refuse(operation, error)
            return result_type(StatusCode=code) if result_type else code
        return result if result_type else GOOD

    return map(attempt, operations)
