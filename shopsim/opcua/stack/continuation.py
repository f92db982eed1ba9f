"""Continuation points: the rest of a long result, which a session can ask for later."""

import secrets
from typing import Any

from shopsim.opcua.stack import limits
from shopsim.opcua.stack.basics import errors


class ContinuationPoints:
    def __init__(self) -> None:
        self._rests: dict[bytes, Any] = {}
        self._in_this_request = 0

    def begin_request(self) -> None:
        self._in_this_request = 0

    def keep(self, rest: Any) -> bytes:
        """If there is no room, the oldest of an earlier request makes some."""
        if self._in_this_request == limits.CONTINUATION_POINTS:
            raise errors.BadNoContinuationPoints
        if len(self._rests) == limits.CONTINUATION_POINTS:
            del self._rests[next(iter(self._rests))]
        self._in_this_request += 1
        self._rests[point := secrets.token_bytes(16)] = rest
        return point

    def take(self, point: bytes) -> Any:
        if point not in self._rests:
            raise errors.BadContinuationPointInvalid
        return self._rests.pop(point)
