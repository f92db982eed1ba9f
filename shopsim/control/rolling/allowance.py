"""How much computing each step may take. It is counted in work and never read off a clock, so that runs repeat.

The unit of work is about a microsecond of one core. Every operation that the policy hears of brings some.
"""

from shopsim.domain import events as ev
from shopsim.journal.view import ShopView


class Allowance:
    """The work that one step has left for the operations that are still open."""

    def __init__(self, view: ShopView, per_operation: float) -> None:
        self.per_operation = per_operation
        self.announced = view.open_operations  # operations so far
        self.left = per_operation * self.announced
        self._events = view.events

    def follow(self, view: ShopView) -> None:
        """Take in the latest events."""
        if view.events is not self._events:
            new = sum(len(event.detail.operations) for event in view.events if event.kind == ev.JOB_ANNOUNCED)
            self.announced += new
            self.left += self.per_operation * new

    def share(self, view: ShopView, operations: float) -> float:
        """What is due to so many of the open operations."""
        return max(0, self.left) * min(1, operations / max(1, view.open_operations))
