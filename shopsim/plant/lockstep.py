"""The plant behind the step protocol. Used as it is, this is the direct link."""

from collections.abc import Sequence

from shopsim.domain.commands import Command
from shopsim.domain.errors import InputError, RunError
from shopsim.domain.link import Reply
from shopsim.plant.plant import Plant


class LockStep:
    def __init__(self, plant: Plant) -> None:
        self.plant = plant
        self.shop = plant.shop
        self.epoch = 0
        self.failure: RunError | None = None
        self._commands: Sequence[Command] = ()
        self._reply: Reply = ([], [])
        self._sent = 0

    def step(self, epoch: int, commands: Sequence[Command]) -> Reply:
        """See `Link.step`. After a refusal the clock stays put, so that the controller can correct it."""
        if self.failure:
            raise self.failure
        if epoch != self.epoch + 1:
            if epoch == self.epoch > 0 and list(commands) == list(self._commands):
                return self._reply
            raise InputError(f"step {epoch} is out of turn: the next step is {self.epoch + 1}")
        plant = self.plant
        acknowledgements = [plant.execute(command) for command in commands]
        if not any(acknowledgements):
            try:
                plant.advance()
            except RunError as failure:
                self.failure = failure
                raise
        self._reply = (acknowledgements, plant.journal[self._sent :])
        self.epoch, self._commands, self._sent = epoch, commands, len(plant.journal)
        return self._reply
