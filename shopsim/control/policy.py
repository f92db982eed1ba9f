"""What a policy is, and the loop that connects one to a plant."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple, Protocol

from shopsim.control.view import ShopView
from shopsim.domain.commands import Command
from shopsim.domain.errors import RunError
from shopsim.domain.events import Event
from shopsim.domain.link import Link


class Policy(Protocol):
    def decide(self, view: ShopView) -> Sequence[Command]:
        """Answer the shop's latest events. One policy object serves one run."""
        ...


class PlannedOperation(NamedTuple):
    job: str
    stage: str
    machine: str
    start: int
    end: int


class Replan(NamedTuple):
    time: int
    operations: Sequence[PlannedOperation]  # of the window, before any of it was frozen
    seconds: float
    gap: float | None


@dataclass
class Effort:
    """The record that a planning policy keeps, as its attribute `effort`."""

    replans: list[Replan] = field(default_factory=list)
    cp_solves: int = 0
    fallbacks: int = 0


def control(link: Link, policy: Policy, watch: Callable[[ShopView], None] | None = None) -> list[Event]:
    """Drive a plant in lock-step to its end, and return its journal."""
    view = ShopView(link.shop)
    journal: list[Event] = []
    commands: Sequence[Command] = ()
    epoch = 0
    while True:
        epoch += 1
        refusals, events = link.step(epoch, commands)
        if any(refusals):
            command, reason = next(pair for pair in zip(commands, refusals, strict=True) if pair[1])
            raise RunError(f"at time {view.shop.scale.units(view.now)} the plant refused {command}: {reason}")
        journal += events
        view.update(events)
        if watch:
            watch(view)
        if view.finished:
            return journal
        commands = policy.decide(view)
