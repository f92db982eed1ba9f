"""The revision of shopsim's results, and the one place where a stored scenario is brought up to it.

Migration happens in memory, as a folder is opened. The stored files stay as they are.
"""

from collections import Counter
from collections.abc import Callable, Iterable, Mapping
from typing import Any

from shopsim.domain.errors import InputError
from shopsim.domain.events import JOB_AMENDED, JOB_COMPLETED, Event
from shopsim.domain.scenario import Amendment, Scenario
from shopsim.inputs.scenario.load import read_scenario
from shopsim.inputs.scenario.spelling import moments
from shopsim.inputs.scenario.tree import as_tree

# Raise it whenever a scenario, a policy and a seed give other results than before, or a KPI is defined anew.
# If a scenario's meaning has changed, also add a step to _STEPS.
REVISION = 6

Document = dict[str, Any]


def _keep_long_numbers(document: Document) -> None:
    """20260302 was a time since the start. With a decimal point it still is."""
    for _, item, key in moments(document):
        if item[key].isdecimal():
            item[key] += ".0"


def _keep_due_at_midnight(document: Document) -> None:
    """A due date without a time was the start of that day."""
    if document.get("due_time") is None:
        document["due_time"] = "00:00"


def _keep_resolution(document: Document) -> None:
    """The default was 0.01, whatever the times."""
    if document.get("resolution") is None:
        document["resolution"] = "0.01"


# Each step spells out a default in the documents that were stored before this revision.
_STEPS: list[tuple[int, Callable[[Document], None]]] = [
    (2, _keep_long_numbers),
    (5, _keep_due_at_midnight),
    (6, _keep_resolution),
]


def revision_of(summary: Mapping[str, Any]) -> Any:
    """The revision under which a summary was stored. It is a whole number unless the summary is damaged."""
    by_part = summary.get("revisions", {"plant": 1})
    return summary.get("revision", by_part.get("plant") if isinstance(by_part, dict) else None)


def migrated_scenario(stored: Any, revision: int, journal_of: Callable[[Scenario], Iterable[Event]]) -> Scenario:
    """The scenario that a run of that revision ran. `journal_of` gives the run's journal, should that be needed."""
    if not isinstance(stored, dict):
        raise InputError("it holds no scenario")
    document = as_tree(stored, "scenario")
    for changed_in, step in _STEPS:
        if revision < changed_in:
            step(document)
    scenario = read_scenario(document)
    if revision < 2 and any(isinstance(event, Amendment) for event in scenario.script):
        return read_scenario(_without_late_amendments(document, scenario, journal_of(scenario)))
    return scenario


def _without_late_amendments(document: Document, scenario: Scenario, journal: Iterable[Event]) -> Document:
    """Revision 1 passed over a new due date or weight for a job that was complete."""
    happened = Counter((event.kind, event.job) for event in journal)
    # It had no lots, so each of these entries is one amendment.
    entries = [index for index, entry in enumerate(document["events"]) if "job" in entry]
    amendments = [event for event in scenario.script if isinstance(event, Amendment)]
    seen, late = Counter[str](), set[int]()
    for index, amendment in sorted(zip(entries, amendments, strict=True), key=lambda pair: pair[1].at):
        seen[amendment.job] += 1
        if happened[JOB_COMPLETED, amendment.job] and seen[amendment.job] > happened[JOB_AMENDED, amendment.job]:
            late.add(index)
    return document | {"events": [entry for index, entry in enumerate(document["events"]) if index not in late]}
