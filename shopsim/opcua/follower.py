"""The controller's end of the step protocol, over anything that can call a plant's methods."""

import json
import time
from collections.abc import Callable, Sequence
from typing import Any

from shopsim.domain.commands import Command
from shopsim.domain.errors import RunError
from shopsim.domain.events import Event
from shopsim.domain.link import Reply
from shopsim.domain.records import command_record, read_event
from shopsim.domain.shop import Shop

_POLL_SECONDS = 0.01


class Follower:
    """A link that delivers every event once and in order, whatever part of them a reply holds."""

    def __init__(self, shop: Shop, paced: bool, epoch: int, call: Callable[..., Sequence[Any]]) -> None:
        """`epoch` is the plant's last. If that is not 0, another controller has been at work before this one."""
        self.shop = shop
        self.paced = paced
        self._offset = epoch
        self._call = call
        self._seen = 0

    def step(self, epoch: int, commands: Sequence[Command]) -> Reply:
        """See `Link.step`. A paced plant is waited for until it has news."""
        refusals: list[str] = []
        if (epoch == 1 and self._offset) or (self.paced and not commands):
            self._offset -= 1  # reading the journal takes no step of the plant's
            page, last = self._call("ReadJournal", self._seen)
        else:
            listed = json.dumps([command_record(command, self.shop.scale) for command in commands])
            refusals, page, last, failure = self._call("Step", self._offset + epoch, listed)
            if failure:
                raise RunError(failure)
        while self.paced and last == self._seen and not any(refusals or ()):
            time.sleep(_POLL_SECONDS)
            page, last = self._call("ReadJournal", self._seen)
        events = self._new(page)
        while self._seen < last:
            events += self._new(self._call("ReadJournal", self._seen)[0])
        return refusals or [], events

    def _new(self, page: str) -> list[Event]:
        events = []
        for record in json.loads(page):
            if record["seq"] == self._seen + 1:
                self._seen += 1
                events.append(read_event(record, self.shop.scale))
        return events
