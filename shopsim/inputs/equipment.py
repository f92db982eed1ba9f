"""The stages and machines that a route may name."""

from collections.abc import Iterator, Mapping, Sequence
from typing import TypeVar

_T = TypeVar("_T")


class Equipment:
    def __init__(
        self,
        stages: Mapping[str, Sequence[str]],
        like: Mapping[str, str] | None = None,
        removed: Mapping[str, Sequence[str]] | None = None,
    ) -> None:
        """`like` has the original of each copy, and `removed` the machines that a what-if has taken from each stage.

        A copy also joins the other stages that its original serves.
        """
        self.like = like or {}
        self.removed = removed or {}
        self.stages = {
            stage: list(dict.fromkeys([*own, *(copy for copy in self.like if set(own) & set(self.originals(copy)))]))
            for stage, own in stages.items()
        }
        # A table may still have times for the removed machines.
        self.named = {stage: [*own, *self.removed.get(stage, ())] for stage, own in self.stages.items()}
        self.stages_of: dict[str, list[str]] = {}
        for stage, machines in self.named.items():
            for machine in machines:
                self.stages_of.setdefault(machine, []).append(stage)

    def originals(self, machine: str) -> Iterator[str]:
        """The machine that it is like, the one that this is like, and so on. A circle is gone round once."""
        seen = set()
        while machine in self.like and machine not in seen:
            seen.add(machine)
            yield (machine := self.like[machine])

    def eligible(self, stage: str, times: Mapping[str, _T]) -> dict[str, _T]:
        """In the stage's order, and without removed machines. A copy that has no time gets its original's."""
        found = {}
        for machine in self.stages[stage]:
            if machine in times:
                found[machine] = times[machine]
            elif original := next((name for name in self.originals(machine) if name in times), None):
                found[machine] = times[original]
        return found
