"""What a policy is, and the loop that connects one to a plant."""

import traceback
from collections.abc import Callable, Iterable
from pathlib import Path
from typing import Any, Protocol

from shopsim.control.rules.rule import Rule
from shopsim.domain.commands import Command, Dispatch, Recall, Wake
from shopsim.domain.errors import RunError, ShopsimError
from shopsim.domain.link import Link
from shopsim.journal.effort import Effort
from shopsim.journal.log import EventLog
from shopsim.journal.view import ShopView

_PACKAGE = str(Path(__file__).parent.parent)
_MOST_REFUSALS = 50
_STEP = (int, type(None))
_FIELD_TYPES: dict[type, list[tuple[type, ...]]] = {
    Dispatch: [(str,), (str,), (str,), (int,), _STEP, (bool,)],
    Recall: [(str,), (str,), _STEP],
    Wake: [(int,)],
}


class Policy(Protocol):
    def decide(self, view: ShopView) -> Iterable[Command] | None:
        """Answer the shop's latest events. One policy object serves one run."""
        ...


def effort_of(policy: Policy) -> Effort:
    effort = getattr(policy, "effort_spent", None)
    return effort if isinstance(effort, Effort) else Effort()


def control(
    link: Link,
    policy: Policy,
    watch: Callable[[ShopView], None] | None = None,
    renew: Callable[[], Policy] | None = None,
    journal: EventLog | None = None,
) -> None:
    """Drive a plant to its end, adding its events to `journal`.

    A paced plant moves on while the policy thinks, so it may refuse commands that were right. The policy,
    which takes them for done, is then replaced by one from `renew`.
    """
    view = ShopView(link.shop)
    commands: list[Command] = []
    epoch = refused_in_a_row = 0
    while True:
        epoch += 1
        refusals, events = link.step(epoch, commands)
        if journal is not None:
            journal.extend(events)
        view.update(events)
        if watch:
            watch(view)
        if view.finished:
            return
        if any(refusals):
            refused_in_a_row += 1
            if not (link.paced and renew) or refused_in_a_row > _MOST_REFUSALS:
                command, reason = next(pair for pair in zip(commands, refusals, strict=True) if pair[1])
                raise RunError(f"{_who(policy, view)} sent {command}, which the plant refused: {reason}")
            policy, earlier = renew(), policy
            if hasattr(earlier, "effort_spent"):
                policy.effort_spent = earlier.effort_spent  # type: ignore[attr-defined]
            view.show_all_as_new()
        elif commands:
            refused_in_a_row = 0
        commands = ask(policy, view)


def ask(policy: Policy, view: ShopView) -> list[Command]:
    """The policy's commands. Whatever goes wrong in it becomes a RunError that says where."""
    try:
        commands: Any = policy.decide(view) or []
        if type(commands) is not list:
            alone = type(commands) in _FIELD_TYPES or not isinstance(commands, Iterable)
            commands = [commands] if alone else list(commands)
    except ShopsimError:
        raise
    except Exception as error:
        raise RunError(f"{_who(policy, view)} raised {blame(error)}") from error
    made_by_us = getattr(type(policy), "decide", None) is Rule.decide
    for command in () if made_by_us else commands:
        if not _is_command(command):
            raise RunError(
                f"{_who(policy, view)} returned {command!r}; a command is Dispatch(job, stage, machine), "
                "Recall(job, stage) or Wake(at), with names as str, ticks and steps as int, and join as bool"
            )
    return commands  # type: ignore[no-any-return]


def _is_command(command: Any) -> bool:
    kinds = _FIELD_TYPES.get(type(command))
    return kinds is not None and all(type(field) in allowed for field, allowed in zip(command, kinds, strict=True))


def blame(error: Exception) -> str:
    """An exception in one line, with the last place in the user's code that it passed."""
    frames = traceback.extract_tb(error.__traceback__)
    own = [f for f in frames if not f.filename.startswith(_PACKAGE) and "site-packages" not in f.filename]
    place = (
        ""
        if isinstance(error, SyntaxError) or not frames
        else " at {0.filename}:{0.lineno}".format((own or frames)[-1])
    )
    return f"{type(error).__name__}: {error}{place}"


def _who(policy: Policy, view: ShopView) -> str:
    return f"at time {view.shop.scale.units(view.now)} the policy {type(policy).__name__}"
