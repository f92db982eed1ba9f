"""Running a stored run again from its folder alone."""

import json
from os import PathLike
from pathlib import Path
from typing import Any

from shopsim.control.policy import control, effort_of
from shopsim.control.spec import make_policy
from shopsim.domain.errors import InputError, RunError, ShopsimError
from shopsim.domain.records import read_event
from shopsim.domain.scenario import Scenario
from shopsim.inputs.doubts import announce
from shopsim.journal.effort import Effort
from shopsim.plant.lockstep import LockStep
from shopsim.plant.plant import Plant
from shopsim.plant.rerun import rerun
from shopsim.runs import folder
from shopsim.runs.plans import read_plans
from shopsim.runs.result import RunResult
from shopsim.runs.run import as_scenario, verified
from shopsim.storage.migrations import REVISION, migrated_scenario, revision_of

_KEPT_FACTS = ("policy", "seed", "link", "solver", "timing")


def replay(directory: str | PathLike[str]) -> RunResult:
    """Run the plant again on the stored commands, confirm the trace hash, and rebuild report.html.

    Raises RunError if the hash differs. Without events.jsonl, the policy is run again as well.
    """
    place = Path(directory)
    summary = _read(place / folder.SUMMARY)
    if (
        not isinstance(summary, dict)
        or summary.get("kind") != "run"
        or not {*_KEPT_FACTS, "trace_hash"} <= summary.keys()
    ):
        raise InputError(f"{place / folder.SUMMARY}: is not the summary of a run")
    if summary.get("format") != folder.FOLDER_FORMAT:
        raise InputError(f"{place}: has format {summary.get('format')}; this version reads {folder.FOLDER_FORMAT}")
    if not isinstance(summary["seed"], int):
        raise InputError(f"{place}: is a controller's folder; only the plant's has the scenario and the seed")
    revision, facts = revision_of(summary), {key: summary[key] for key in _KEPT_FACTS}

    def journal_of(scenario: Scenario) -> Any:
        if (place / "events.jsonl").exists():
            return _read_lines(place / "events.jsonl", lambda record: read_event(record, scenario.shop.scale))
        return _from_policy(scenario, facts)._journal

    scenario = migrated_scenario(_read(place / "scenario.json"), revision, journal_of)
    facts["warnings"] = summary.get("warnings", [])
    if not isinstance(facts["warnings"], list):
        raise InputError(f"{place / folder.SUMMARY}: is damaged: warnings must be a list")
    announce(facts["warnings"])
    if (place / "events.jsonl").exists():
        result = _from_journal(place, scenario, facts)
        _confirm(place, result, summary["trace_hash"])
    else:
        try:
            result = _from_policy(as_scenario(scenario, None), facts)
            _confirm(place, result, summary["trace_hash"])
        except ShopsimError:
            if revision != REVISION:
                raise RunError(
                    f"{place}: the run does not repeat, perhaps because the policy has changed since it was stored. "
                    "Put its events.jsonl back, with which it replays under any version"
                ) from None
            raise
    folder.write(place, {"report.html": [result._report()]})
    return result


def _from_journal(place: Path, scenario: Scenario, facts: dict[str, Any]) -> RunResult:
    scale, effort = scenario.shop.scale, Effort()
    journal = _read_lines(place / "events.jsonl", lambda record: read_event(record, scale))
    plant = rerun(scenario, facts["seed"], journal)
    if (place / "plans.jsonl").exists():
        _read_lines(place / "plans.jsonl", lambda record: read_plans(record, scale, effort))
    result = RunResult(scenario.shop, plant.journal, effort, facts, scenario)
    return verified(result, plant) if result.finished else result


def _from_policy(scenario: Scenario, facts: dict[str, Any]) -> RunResult:
    policy = make_policy(facts["policy"])
    plant = Plant(scenario, facts["seed"])
    control(LockStep(plant), policy)
    return verified(RunResult(scenario.shop, plant.journal, effort_of(policy), facts, scenario), plant)


def _confirm(place: Path, result: RunResult, stored: str) -> None:
    if result.trace_hash != stored:
        raise RunError(f"{place}: the run does not repeat: its hash is {result.trace_hash}, not {stored}")


def _read(path: Path) -> Any:
    try:
        return json.loads(path.read_bytes())
    except OSError as error:
        raise InputError(f"{path}: cannot be read: {error.strerror}") from None
    except ValueError as error:
        raise InputError(f"{path}: is damaged: {error}") from None


def _read_lines(path: Path, read: Any) -> list[Any]:
    items = []
    with path.open("rb") as file:
        for number, line in enumerate(file, 1):
            try:
                items.append(read(json.loads(line)))
            except (ValueError, KeyError, TypeError, AttributeError) as error:
                raise InputError(f"{path}:{number}: is damaged: {error!r}") from None
    return items
