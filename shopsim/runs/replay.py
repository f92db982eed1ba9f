"""Running a stored run again from its folder alone."""

from collections.abc import Iterable
from pathlib import Path
from typing import Any

from shopsim.control.policy import control, effort_of
from shopsim.control.spec import make_policy
from shopsim.domain.errors import InputError, RunError, ShopsimError
from shopsim.domain.events import Event
from shopsim.domain.records import read_event
from shopsim.domain.scenario import Scenario
from shopsim.inputs.doubts import announce
from shopsim.journal.effort import Effort
from shopsim.plant.lockstep import LockStep
from shopsim.plant.plant import Plant
from shopsim.plant.rerun import rerun
from shopsim.runs.plans import read_plans
from shopsim.runs.result import RunResult
from shopsim.runs.run import as_scenario, verified
from shopsim.storage.folder import ResultFolder, locked
from shopsim.storage.layout import FAULTS, JOURNAL, PLANS, REPORT, SCENARIO, SUMMARY
from shopsim.storage.migrations import REVISION, migrated_scenario, revision_of
from shopsim.storage.reading import read_json, read_lines

# What a summary says that the journal cannot. All else is worked out anew.
_KEPT_FACTS = ("policy", "seed", "link", "solver", "timing", "warnings", "mistakes")


def replay_run(folder: Path, summary: dict[str, Any]) -> RunResult:
    """Run the plant again on the stored commands, confirm the trace hash, and rebuild the report.

    Raises RunError if the hash differs. Without the journal, the policy is run again as well.
    """
    run = _StoredRun(folder, summary)
    result = run.from_journal() if (folder / JOURNAL).exists() else run.from_policy()
    try:
        with locked(folder):
            if read_json(folder / SUMMARY) != summary:
                raise RunError(f"{folder}: another command has replaced the run meanwhile")
            ResultFolder(folder, "run").renew(REPORT, result._report)
    except ShopsimError as obstacle:  # the run is open all the same
        announce([f"the report is not rebuilt: {obstacle}"])
    return result


class _StoredRun:
    def __init__(self, folder: Path, summary: dict[str, Any]) -> None:
        self._folder = folder
        self._hash = summary["trace_hash"]
        self._revision = revision_of(summary)
        self._facts = {key: summary[key] for key in _KEPT_FACTS if key in summary}
        self._faults = read_lines(folder / FAULTS, dict) if (folder / FAULTS).exists() else []
        document = read_json(folder / SCENARIO)
        try:
            self._scenario = migrated_scenario(document, self._revision, self._journal)
        except InputError as error:
            raise InputError(f"{folder / SCENARIO}: cannot be opened:\n{error}") from None

    def from_journal(self) -> RunResult:
        scenario, effort = self._scenario, Effort()
        journal = list(self._journal(scenario))
        if unknown := {event.machine for event in journal} - {"", *scenario.shop.machine}:
            raise RunError(f"{self._folder}: the run does not repeat: {SCENARIO} has no machine {min(unknown)}")
        plant = rerun(scenario, self._facts["seed"], journal)
        if (self._folder / PLANS).exists():
            read_lines(self._folder / PLANS, lambda record: read_plans(record, scenario.shop.scale, effort))
        return self._confirmed(plant, effort)

    def from_policy(self) -> RunResult:
        try:
            return self._confirmed(*self._run_policy(self._scenario))
        except ShopsimError:
            if self._revision == REVISION:
                raise
            raise RunError(
                f"{self._folder}: the run does not repeat, as {self._facts['policy']} may decide otherwise than in the "
                f"version that stored it. Put its {JOURNAL} back, with which it replays under any version"
            ) from None

    def _journal(self, scenario: Scenario) -> Iterable[Event]:
        if not (self._folder / JOURNAL).exists():
            return self._run_policy(scenario)[0].journal
        return read_lines(self._folder / JOURNAL, lambda record: read_event(record, scenario.shop.scale))

    def _run_policy(self, scenario: Scenario) -> tuple[Plant, Effort]:
        policy, plant = make_policy(self._facts["policy"]), Plant(as_scenario(scenario, None), self._facts["seed"])
        control(LockStep(plant), policy)
        return plant, effort_of(policy)

    def _confirmed(self, plant: Plant, effort: Effort) -> RunResult:
        result = RunResult(plant.shop, plant.journal, effort, self._facts, self._scenario, self._faults)
        if result.trace_hash != self._hash:
            cause = f"its hash is {result.trace_hash}, not {self._hash}"
            raise RunError(f"{self._folder}: the run does not repeat: {cause}")
        return verified(result, plant) if result.finished else result
