"""Which jobs wait for which parts."""

from collections.abc import Iterable
from typing import Generic, TypeVar

_Job = TypeVar("_Job")


class Assemblies(Generic[_Job]):
    def __init__(self, parts: Iterable[str]) -> None:
        """The fate of `parts` is remembered, for the assemblies that are announced after they have left."""
        self._fates: dict[str, bool | None] = dict.fromkeys(parts)  # whether it was completed; None until it has left
        self._waiting: dict[str, list[_Job]] = {}  # by part

    def still_to_come(self, parts: Iterable[str]) -> tuple[str, ...]:
        return tuple(part for part in parts if self._fates.get(part) is None)

    def any_lost(self, parts: Iterable[str]) -> bool:
        return any(self._fates.get(part) is False for part in parts)

    def wait(self, assembly: _Job, parts: Iterable[str]) -> None:
        for part in parts:
            self._waiting.setdefault(part, []).append(assembly)

    def leave(self, part: str, completed: bool) -> Iterable[_Job]:
        """A job leaves the shop. Returns the assemblies that were waiting for it."""
        if part in self._fates:
            self._fates[part] = completed
        return self._waiting.pop(part, ())
