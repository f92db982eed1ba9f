"""The log of the mistakes that clients have made, in bounded memory."""

from collections import Counter
from collections.abc import Callable
from typing import Any

from shopsim.opcua.server.service import PlantService
from shopsim.opcua.stack.witness import Mistake, Sender

Entry = dict[str, Any]  # docs/testing-clients.md lists the keys
MOST_OF_A_KIND = 20  # entries with one service, method and status. There are only so many kinds
_LONGEST_NAME, _LONGEST_TEXT = 80, 400  # characters
_FURTHER = f"further mistakes of this kind; only {MOST_OF_A_KIND} different ones are listed"


class MistakeLog:
    """A mistake that is made again, in whichever session, adds to the count of its first entry."""

    def __init__(self, service: PlantService) -> None:
        self.announce: Callable[[Entry], None] = lambda _: None  # hears of an entry at the counts 1, 10, 100 and so on
        self._plant = service.plant
        self._entries: dict[Mistake, Entry] = {}
        self._of_kind = Counter[tuple[str, str, str]]()

    def entries(self) -> list[Entry]:
        """Copies, in the order of their first occurrence."""
        return [entry.copy() for entry in self._entries.values()]

    def add(self, mistake: Mistake) -> None:
        now = self._plant.shop.scale.units(self._plant.floor.now)
        entry = self._entry_for(_printable(mistake), now)
        entry["count"], entry["last_time"] = entry["count"] + 1, now
        if str(entry["count"]).rstrip("0") == "1":
            self.announce(entry)

    def _entry_for(self, mistake: Mistake, now: float) -> Entry:
        kind = mistake.service, mistake.method, mistake.status
        if _in_any_session(mistake) not in self._entries and self._of_kind[kind] >= MOST_OF_A_KIND:
            mistake = mistake._replace(sender=Sender(), node="", cause=_FURTHER)
        if (key := _in_any_session(mistake)) not in self._entries:
            self._of_kind[kind] += 1
            facts = mistake._asdict()
            self._entries[key] = {"time": now, **facts.pop("sender")._asdict(), **facts, "count": 0}
        return self._entries[key]


def _in_any_session(mistake: Mistake) -> Mistake:
    return mistake._replace(sender=mistake.sender._replace(session=None))


def _printable(mistake: Mistake) -> Mistake:
    sender = mistake.sender._replace(client=_one_line(mistake.sender.client, _LONGEST_NAME))
    node, cause = (_one_line(text, _LONGEST_TEXT) for text in (mistake.node, mistake.cause))
    return mistake._replace(sender=sender, node=node, cause=cause)


def _one_line(text: str, longest: int) -> str:
    """Characters that do not print are spelled out. A long text loses its middle, as its end often has the reason."""
    text = _shortened(text, longest)
    if text.isprintable():
        return text
    return _shortened("".join(letter if letter.isprintable() else ascii(letter)[1:-1] for letter in text), longest)


def _shortened(text: str, longest: int) -> str:
    half = (longest - len("...")) // 2
    return text if len(text) <= longest else f"{text[:half]}...{text[-half:]}"
