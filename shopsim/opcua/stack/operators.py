"""The operators of a where clause (OPC 10000-4, ContentFilter). None is the null that a missing field is."""

import fnmatch
import operator
import re
from collections.abc import Callable
from functools import lru_cache
from typing import Any, NamedTuple

from asyncua import ua

from shopsim.opcua.stack import limits

_WILDCARD = re.compile(r"\\(.)|\[(\^?)([^\]]+)\]|(.)", re.DOTALL)


class Operator(NamedTuple):
    operands: int
    apply: Callable[..., Any]
    takes_more: bool = False


def _plain(value: Any) -> Any:
    """Names and localized texts are compared as texts."""
    if isinstance(value, ua.LocalizedText):
        return value.Text
    return value.Name if isinstance(value, ua.QualifiedName) else value


def _converted(value: Any, other: Any) -> Any:
    """A text beside a number becomes a number, and a NodeId beside a text becomes a text."""
    if isinstance(value, str) and isinstance(other, int | float):
        return int(value) if value.lstrip("-").isdecimal() else float(value)
    return value.to_string() if isinstance(value, ua.NodeId) and isinstance(other, str) else value


def _comparison(compare: Callable[[Any, Any], Any]) -> Callable[[Any, Any], bool | None]:
    def apply(one: Any, other: Any) -> bool | None:
        one, other = _plain(one), _plain(other)
        if one is None or other is None:
            return None
        try:
            return bool(compare(_converted(one, other), _converted(other, one)))
        except (TypeError, ValueError, AttributeError):  # these two types cannot be compared
            return False

    return apply


_equals, _at_least, _at_most = _comparison(operator.eq), _comparison(operator.ge), _comparison(operator.le)


def _not(value: Any) -> bool | None:
    return not value if isinstance(value, bool) else None


def _and(one: Any, other: Any) -> bool | None:
    return False if one is False or other is False else (one is True and other is True) or None


def _or(one: Any, other: Any) -> bool | None:
    return _not(_and(_not(one), _not(other)))


def _in_list(value: Any, *listed: Any) -> bool | None:
    return None if value is None else any(_equals(value, own) for own in listed)


def _bitwise(combine: Callable[[int, int], int]) -> Callable[[Any, Any], int | None]:
    return lambda one, other: combine(one, other) if isinstance(one, int) and isinstance(other, int) else None


def _like(text: Any, pattern: Any) -> bool | None:
    text, pattern = _plain(text), _plain(pattern)
    if text is None or pattern is None:
        return None
    comparable = isinstance(text, str) and isinstance(pattern, str) and len(pattern) <= limits.PATTERN_LENGTH
    return comparable and fnmatch.fnmatchcase(text, _as_glob(pattern))


@lru_cache(maxsize=256)
def _as_glob(pattern: str) -> str:
    """Unlike a plain regular expression, a glob cannot take exponential time."""

    def translate(found: re.Match[str]) -> str:
        escaped, negated, listed, single = found.groups()
        if listed:
            return f"[!{listed}]" if negated else f"[{listed}]"
        if single in ("%", "_"):
            return "*" if single == "%" else "?"
        literal: str = escaped or single
        return f"[{literal}]" if literal in "*?[" else literal

    return _WILDCARD.sub(translate, pattern)


OPERATORS = {
    ua.FilterOperator.Equals: Operator(2, _equals),
    ua.FilterOperator.IsNull: Operator(1, lambda value: value is None),
    ua.FilterOperator.GreaterThan: Operator(2, _comparison(operator.gt)),
    ua.FilterOperator.LessThan: Operator(2, _comparison(operator.lt)),
    ua.FilterOperator.GreaterThanOrEqual: Operator(2, _at_least),
    ua.FilterOperator.LessThanOrEqual: Operator(2, _at_most),
    ua.FilterOperator.Like: Operator(2, _like),
    ua.FilterOperator.Not: Operator(1, _not),
    ua.FilterOperator.Between: Operator(3, lambda value, low, high: _and(_at_least(value, low), _at_most(value, high))),
    ua.FilterOperator.InList: Operator(2, _in_list, takes_more=True),
    ua.FilterOperator.And: Operator(2, _and),
    ua.FilterOperator.Or: Operator(2, _or),
    ua.FilterOperator.BitwiseAnd: Operator(2, _bitwise(operator.and_)),
    ua.FilterOperator.BitwiseOr: Operator(2, _bitwise(operator.or_)),
}
