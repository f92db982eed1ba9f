"""Running a stored run again from its folder alone."""

import json
from os import PathLike
from pathlib import Path
from typing import Any

from shopsim.domain.errors import InputError, RunError
from shopsim.domain.records import read_event
from shopsim.inputs.scenario.load import load_scenario
from shopsim.journal.effort import Effort
from shopsim.plant.rerun import rerun
from shopsim.runs import folder
from shopsim.runs.plans import read_plans
from shopsim.runs.result import RunResult
from shopsim.runs.run import run, verified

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
    scenario = load_scenario(_read(place / "scenario.json"))
    if (place / "events.jsonl").exists():
        scale = scenario.shop.scale
        journal = _read_lines(place / "events.jsonl", lambda record: read_event(record, scale))
        plant = rerun(scenario, summary["seed"], journal)
        effort = Effort()
        if (place / "plans.jsonl").exists():
            _read_lines(place / "plans.jsonl", lambda record: read_plans(record, scale, effort))
        facts = {key: summary[key] for key in _KEPT_FACTS}
        result = RunResult(scenario.shop, plant.journal, effort, facts, scenario)
        result = verified(result, plant) if result.finished else result
    else:
        result = run(scenario, summary["policy"], seed=summary["seed"], link="direct")
    if result.trace_hash != summary["trace_hash"]:
        raise RunError(
            f"{place}: the run does not repeat: its hash is {result.trace_hash}, not {summary['trace_hash']}"
        )
    folder.write(place, {"report.html": [result._report()]})
    return result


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
