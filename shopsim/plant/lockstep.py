"""The plant behind the step protocol. Used as it is, this is the direct link."""

from collections.abc import Sequence

from shopsim.domain.commands import Command, Wake
from shopsim.domain.errors import InputError, RunError
from shopsim.domain.link import Reply
from shopsim.plant.plant import Plant
from shopsim.plant.stall import StallError

_NOT_TRIED = "not tried, as an earlier command was refused"
_FORGETS_EVERY = 100  # steps


class LockStep:
    def __init__(self, plant: Plant, paced: bool = False, forgets: bool = False) -> None:
        """If `paced`, something else moves the clock, and a step only applies its commands.

        If it `forgets`, the plant keeps only the latest of the events that it has sent.
        """
        self.plant = plant
        self.shop = plant.shop
        self.paced = paced
        self._forgets = forgets
        self.epoch = 0
        self.failure: RunError | None = None
        self._commands: Sequence[Command] = ()
        self._reply: Reply = ([], [])
        self._sent = 0

    def step(self, epoch: int, commands: Sequence[Command]) -> Reply:
        """See `Link.step`. After a refusal the clock stays put, so that the controller can correct it.

        A step that stalls counts, and its events come with the next.
        """
        if self.failure and (epoch == self.epoch or not isinstance(self.failure, StallError)):
            raise self.failure
        if epoch != self.epoch + 1:
            if epoch == self.epoch > 0 and list(commands) == list(self._commands):
                return self._reply
            raise InputError(f"step {epoch} is out of turn: the next step is {self.epoch + 1}")
        self.failure, self.epoch, self._commands = None, epoch, commands
        plant, refusal, refusals = self.plant, "", []
        for command in commands:
            if self.paced and isinstance(command, Wake):  # its time may have passed on the way here
                command = Wake(max(command.at, plant.floor.now + 1))
            refusal = _NOT_TRIED if refusal else plant.execute(command)
            refusals.append(refusal)
        if self.paced:
            plant.run_until(plant.floor.now)
        elif not refusal:
            try:
                plant.advance()
            except RunError as failure:
                self.failure = failure
                raise
        self._reply = refusals, plant.floor.events_after(self._sent)
        self._sent = plant.floor.last_seq
        if self._forgets and not epoch % _FORGETS_EVERY:
            plant.floor.forget_old_events()
        return self._reply
