"""The one protocol between a controller and a plant."""

from collections.abc import Sequence
from typing import Protocol

from shopsim.domain.commands import Command
from shopsim.domain.events import Event
from shopsim.domain.shop import Shop

# One acknowledgement per command, empty if it was accepted and else the reason; then the new events.
Reply = tuple[list[str], list[Event]]


class Link(Protocol):
    @property
    def shop(self) -> Shop: ...

    @property
    def paced(self) -> bool:
        """Whether the plant's clock also moves between steps."""
        ...

    def step(self, epoch: int, commands: Sequence[Command]) -> Reply:
        """Apply the commands, then run the plant until there is something to decide.

        Commands after a refused one are not tried. Epochs count from 1.
        Repeating the last step returns its reply again and changes nothing.
        """
        ...
