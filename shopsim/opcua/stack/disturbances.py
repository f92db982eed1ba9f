"""How the server is made to misbehave on purpose."""

from collections.abc import Callable
from typing import Any, Protocol

# Gets a monitored item's id, a notification, and the function that would queue it.
Tampering = Callable[[int, Any, Callable[[], None]], None]


class Disturbances(Protocol):
    def strikes(self, fault: str, subject: str, stream: str | None = None, detail: str = "") -> bool:
        """Whether the fault happens this time. Each `stream` has luck of its own; by default it is the subject."""
        ...

    def tampering(self, subscription: int, cut: Callable[[], None]) -> Tampering | None:
        """What stands between the items and the queues of the subscription with this running number."""
        ...
