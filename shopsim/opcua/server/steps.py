"""Step and ReadJournal as clients call them: a refused command is a mistake only if its sender could have known."""

import json
from typing import Any

from shopsim.domain import events as ev
from shopsim.opcua import names
from shopsim.opcua.server.access import Access
from shopsim.opcua.server.service import PlantService
from shopsim.opcua.stack.methods import Failed


class Steps:
    def __init__(self, service: PlantService, access: Access) -> None:
        self._service, self._access = service, access
        self._told = 0  # the last event that the client in control has been sent

    def read_journal(self, after: int) -> tuple[str, int]:
        page, last = self._service.read_journal(after)
        if self._access.is_caller_in_control:
            self._told = min(last, after + names.PAGE)
        return page, last

    def step(self, epoch: int, listed: str) -> Any:
        service = self._service
        is_repeat, untold = epoch == service.link.epoch, range(self._told, service.journal.count)
        refusals, _, self._told, stall = outputs = service.step(epoch, listed)
        if is_repeat or service.failure or not (stall or any(refusals)):
            return outputs
        if stall:
            return Failed(outputs, " ".join(stall.split()))
        index = next(index for index, refusal in enumerate(refusals) if refusal)
        command = json.loads(listed)[index]
        if service.link.paced and self._was_overtaken(command, untold):
            return outputs
        return Failed(outputs, f"{command['kind']}: {refusals[index]}")

    def _was_overtaken(self, command: dict[str, Any], untold: range) -> bool:
        """Whether something happened to its job or its machine while the controller was deciding."""
        if len(untold) > names.PAGE:
            return True
        subjects = [(key, command[key]) for key in ("job", "machine") if key in command]
        return any(
            event["kind"] == ev.RUN_FINISHED or any(event.get(key) == name for key, name in subjects)
            for event in map(json.loads, self._service.journal.after(untold.start, len(untold)))
        )
