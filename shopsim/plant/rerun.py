"""Running a plant again on the commands that its journal records, whoever sent them and whenever."""

from collections.abc import Sequence
from contextlib import suppress

from shopsim.domain import events as ev
from shopsim.domain.commands import Dispatch, Recall
from shopsim.domain.errors import RunError
from shopsim.domain.events import Event
from shopsim.domain.scenario import Scenario
from shopsim.plant.interventions import recorded
from shopsim.plant.plant import Plant


def rerun(scenario: Scenario, seed: int, journal: Sequence[Event]) -> Plant:
    """Only commands and their moments are taken from `journal`; the plant produces every event anew.

    After an intervention, a paced plant runs to the end of the tick, and one in lock-step waits for further commands.
    Work resumes without an event, so the journal does not show which it was. That can decide the order of a later tie.
    """
    if any(event.kind == ev.INTERVENTION for event in journal):
        with suppress(RunError):
            plant = _rerun(scenario, seed, journal, is_paced=True)
            if [event[:6] for event in plant.journal] == [event[:6] for event in journal]:  # all but their details
                return plant
    return _rerun(scenario, seed, journal, is_paced=False)


def _rerun(scenario: Scenario, seed: int, journal: Sequence[Event], is_paced: bool) -> Plant:
    plant = Plant(scenario, seed)
    for event in journal:
        if event.kind == ev.TIMER and event.time > 0:
            plant.ring_at(event.time)
    for index, event in enumerate(journal):
        if event.kind not in (ev.DISPATCHED, ev.RECALLED, ev.INTERVENTION):
            continue
        if plant.floor.last_seq < event.seq - 1 or plant.floor.now < event.time:
            plant.run_until(max(event.time, plant.floor.now))
        if plant.floor.last_seq >= event.seq:  # the plant's own dispatch of work that was running at the start
            continue
        if event.kind == ev.INTERVENTION:
            refusal = plant.intervene(recorded(event, journal[min(index + 1, len(journal) - 1)]))
        elif event.kind == ev.DISPATCHED:
            refusal = plant.execute(Dispatch(event.job, event.stage, event.machine, *event.detail))
        else:
            refusal = plant.execute(Recall(event.job, event.stage, event.detail.step))
        if refusal:
            raise RunError(f"the run does not repeat: the command in event {event.seq} is now refused: {refusal}")
        if is_paced and event.kind == ev.INTERVENTION:
            plant.run_until(plant.floor.now)
    if plant.floor.last_seq < len(journal):
        plant.run_until(max(journal[-1].time, plant.floor.now))
    return plant
