"""A loaded scenario as one self-contained document, which a run folder stores and a study fingerprints."""

import hashlib
import json
from typing import Any

from shopsim.domain.errors import InputError
from shopsim.domain.job import Operation
from shopsim.domain.scenario import ListedJob, Scenario
from shopsim.inputs.scenario.load import load_scenario
from shopsim.inputs.scenario.schema import FORMAT


def as_document(scenario: Scenario) -> dict[str, Any]:
    """In the format of a scenario file, with overrides applied and any order book written out."""
    document = {**scenario.source, "format": FORMAT, "name": scenario.shop.name}
    if not isinstance(document.get("jobs", []), list):
        rushed = sum("rush" in event for event in document.get("events", ()))
        document["jobs"] = [_job(job, scenario) for job in scenario.jobs[: len(scenario.jobs) - rushed]]
    return document


def fingerprint(scenario: Scenario) -> str:
    """Changes with the scenario's content, but not with its comments, layout or place."""
    return hashlib.sha256(json.dumps(as_document(scenario), sort_keys=True).encode()).hexdigest()


def _job(job: ListedJob, scenario: Scenario) -> dict[str, Any]:
    units = scenario.shop.scale.units
    entry: dict[str, Any] = {"id": job.id, "release": units(job.release), "weight": job.weight}
    if job.product:
        entry["product"] = job.product
    if job.due is not None:
        entry["due"] = units(job.due)
    own = [step for step in job.route if isinstance(step, Operation)]  # a product's route has none
    steps = [(stage, {"by_machine": {m: units(t) for m, t in times.items()}}) for stage, times in own]
    times = dict(steps)
    # Studies fingerprint this document, so whatever `times` can say must always be written that way.
    if [stage for stage, _ in steps] != [stage for stage in scenario.shop.stage if stage in times]:
        entry["route"] = [{"stage": stage, "time": time} for stage, time in steps]
    elif times:
        entry["times"] = times
    return entry


def read_order(text: str, scenario: Scenario) -> ListedJob:
    """One more job for a scenario, from JSON that is written like an entry under `jobs`."""
    try:
        order = json.loads(text)
    except (ValueError, RecursionError) as error:
        raise InputError(f"the order is not valid JSON: {error}") from None
    shop = {key: value for key, value in scenario.source.items() if key not in ("arrivals", "events")}
    # A setup matrix may name products that only the other jobs have.
    stages = [{key: value for key, value in stage.items() if key != "setup"} for stage in shop["stages"]]
    return load_scenario(shop | {"stages": stages, "jobs": [order]}).jobs[0]
