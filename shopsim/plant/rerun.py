"""Running a plant again on the commands that its journal records, whoever sent them and whenever."""

from collections.abc import Sequence

from shopsim.domain import events as ev
from shopsim.domain.commands import Command, Dispatch, Recall
from shopsim.domain.errors import RunError
from shopsim.domain.events import Event
from shopsim.plant.plant import Plant


def rerun(plant: Plant, journal: Sequence[Event]) -> None:
    """Only commands and their moments are taken from `journal`; the plant produces every event anew."""
    timers = [event.time for event in journal if event.kind == ev.TIMER]
    for at in timers:
        plant.ring_at(at)
    for event in journal:
        if (command := _command(event)) is None:
            continue
        if len(plant.journal) < event.seq - 1 or plant.floor.now < event.time:
            plant.run_until(event.time)
        if refusal := plant.execute(command):
            raise RunError(f"the run does not repeat: the command in event {event.seq} is now refused: {refusal}")
    if journal and len(plant.journal) < len(journal):
        plant.run_until(journal[-1].time)


def _command(event: Event) -> Command | None:
    if event.kind == ev.DISPATCHED:
        return Dispatch(event.job, event.stage, event.machine, event.detail)
    if event.kind == ev.RECALLED:
        return Recall(event.job, event.stage)
    return None
