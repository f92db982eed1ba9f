"""Keeping replications apart that shopsim would no longer give, because a policy or the plant has been revised."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence

from shopsim.domain.errors import InputError
from shopsim.domain.scenario import Amendment, Scenario
from shopsim.runs.result import FIRST_REVISIONS, reserves_around_calendars, revisions
from shopsim.study.design import Cell
from shopsim.study.store import Store

_AMENDED = "shopsim now counts a due date or weight that changes after its job's completion"
_NO_WAIT = "shopsim's results for no-wait shops with calendars have been corrected"


def check_revisions(store: Store, cells: Sequence[Cell], seeds: range) -> list[str]:
    """Returns a note for each change that stored replications are from before.

    Raises InputError if the study would also hold replications from after that change, stored or still to be run.
    """
    before: dict[str, list[Cell]] = defaultdict(list)  # by change, a cell for each replication from before it
    after: set[str] = set()
    for index, cell in enumerate(cells):
        now = revisions(str(cell.spec))
        stored = {seed: figures.get("revisions", FIRST_REVISIONS) for seed, figures in store.runs(index, seeds)}
        for change, part in _changes(cell):
            older = [seed for seed, made in stored.items() if made[part] != now[part]]
            if len(older) < len(seeds):
                after.add(change)
            if older and change == _AMENDED:
                older = list(_amended_after_completion(store, index, cell.scenario, older))
            if older:
                before[change] += [cell] * len(older)
    for change, outdated in before.items():
        if change in after:
            policies = ", ".join(dict.fromkeys(cell.policy for cell in outdated))
            raise InputError(
                f"{store.path}: {change}. The {len(outdated)} replications of {policies} from before that cannot be "
                "mixed with new ones. They are kept: ask for no more of them than are stored, or choose another "
                "folder to run the whole study anew"
            )
    return [
        f"{len(outdated)} replications are shown as an earlier version stored them: {change}."
        for change, outdated in before.items()
    ]


def _changes(cell: Cell) -> Iterator[tuple[str, str]]:
    """What could have outdated a cell's replications, in words, and the revision that tells."""
    if cell.spec.is_revised_in(cell.scenario.shop):
        yield f"the policy {cell.spec.name} has changed and now decides otherwise", "policy"
    if _amendments(cell.scenario):
        yield _AMENDED, "plant"
    if reserves_around_calendars(cell.scenario.shop):
        yield _NO_WAIT, "plant"


def _amended_after_completion(store: Store, cell: int, scenario: Scenario, seeds: Iterable[int]) -> Iterator[int]:
    """The seeds with which that may have happened to a job. With any other, the stored result is still right."""
    last = {event.job: event.at for event in sorted(_amendments(scenario), key=lambda event: event.at)}
    places = [place for place, job in enumerate(scenario.jobs) if job.id in last]
    for seed in seeds:
        ends = store.completions(cell, seed, places)
        unknown = len(ends) < len(last)  # the completions of random orders are not stored
        if unknown or any(end is not None and scenario.shop.scale.ticks(end) <= last[job] for job, end in ends.items()):
            yield seed


def _amendments(scenario: Scenario) -> list[Amendment]:
    return [event for event in scenario.script if isinstance(event, Amendment)]
