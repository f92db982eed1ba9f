"""Varied shops and order books, each made from a number: python benchmarks/generated_shops.py NUMBER prints one.

Each feature is drawn on its own: routes, machines, shifts, buffers, setups, a crew, batches, noise and breakdowns. The
times are then scaled so that the busiest stage has a load of 70 to 100%. Due dates follow from how long orders take
under first come, first served, so that some are late under any policy and most need not be. Times are minutes.
"""

import random
import sys
from collections import defaultdict
from functools import cache
from typing import Any, NamedTuple

import yaml

import shopsim

Document = dict[str, Any]

OPERATIONS = 560  # in a stream of orders, about; an order book has half as many
SHIFTS = {"one shift": ("06:00", "14:00", 40 / 168), "two shifts": ("06:00", "22:00", 80 / 168)}
SETUPS_SAVED = 0.3  # the share of a random order's changeovers that loads leave out
BATCH_FILL = 0.75


class Step(NamedTuple):
    stage: str
    minutes: float  # the mean, before scaling
    machines: list[str]  # that can do it


def generate(number: int) -> Document:
    """The scenario, as `shopsim.run` takes it."""
    return yaml.safe_load(_as_text(number))


@cache
def _as_text(number: int) -> str:
    r = random.Random(f"shop {number}")
    is_book, load = r.random() < 0.35, r.uniform(0.7, 1.0)
    objectives = {"weighted-tardiness": 0.8, "flow-time": 0.15, "makespan": 0.15 * is_book}
    stages, crews = _stages(r)
    routes = _routes(r, stages)
    stages = [stage for stage in stages if any(step.stage == stage["name"] for route in routes for step in route)]
    document: Document = {
        "format": 1,
        "name": f"generated-{number}",
        "resolution": 0.1,
        "objective": r.choices(list(objectives), list(objectives.values()))[0],
        "stages": stages,
    }
    shifts = r.choice([None, None, None, *SHIFTS])
    if shifts:
        since, until, _ = SHIFTS[shifts]
        document["calendar"] = {"shifts": [{"days": "mon-fri", "from": since, "to": until}]}

    gap = r.choice([15, 30, 60])  # working time between two orders
    scales = _time_scales(r, stages, routes, gap, load)
    document["products"] = _products(r, stages, routes, scales)
    if crew := _crew(stages, routes, scales, gap, load) if crews else None:
        document["crews"] = [crew]
    count = round(OPERATIONS * len(routes) / sum(map(len, routes)))
    between = gap / (SHIFTS[shifts][2] if shifts else 1)
    (_add_order_book if is_book else _add_stream)(r, document, count, between)
    return yaml.safe_dump(document, sort_keys=False, default_flow_style=None, width=120)


def _stages(r: random.Random) -> tuple[list[Document], bool]:
    """And whether they need a crew. Setup and repair times are filled in with the other times."""
    count, most_machines, noise = r.randint(3, 7), r.choice([1, 2, 3, 4]), r.choice([0, 0.1, 0.2, 0.3, 0.5])
    stages: list[Document] = [
        {"name": f"S{index}", "machines": [f"S{index}-{own}" for own in range(1, r.randint(1, most_machines) + 1)]}
        for index in range(1, count + 1)
    ]

    def some(chance: float, share: float, among: list[Document] = stages) -> list[Document]:
        return r.sample(among, max(1, round(share * len(among)))) if r.random() < chance else []

    for stage in stages if noise else ():
        stage["noise"] = {"cv": noise}
    for stage in some(0.25, 0):
        stage["batch"] = r.randint(2, 5)
    single = [stage for stage in stages if "batch" not in stage]
    for stage in some(0.45, 0.6, single):
        stage["setup"] = r.uniform(0.2, 0.8)  # of a mean operation
    for stage in some(0.3, 0.6, [stage for stage in stages[1:] if "batch" not in stage]):
        stage["buffer"] = r.randint(1, 5)
    for stage in some(0.4, 0.5):
        stage["breakdowns"] = r.uniform(0.02, 0.08)  # of the time
    crewed = some(0.3, 0.7, single)
    setters = any("setup" in stage for stage in crewed) and r.random() < 0.6
    for stage in crewed:
        if not setters or "setup" in stage:
            stage["crew"] = {"name": "people", "for": "setup"} if setters else "people"
    return stages, bool(crewed)


def _routes(r: random.Random, stages: list[Document]) -> list[list[Step]]:
    """One for each product: a line, a line with skipped stages, a job shop, or routes that come back."""
    kind, restricted = r.choice(["line", "skipping", "job shop", "re-entrant"]), r.random() < 0.25
    routes = []
    for _ in range(r.randint(3, 8)):
        visits = list(stages)
        if kind != "line":
            visits = sorted(r.sample(stages, r.randint(max(2, len(stages) // 2), len(stages))), key=stages.index)
        if kind == "job shop":
            r.shuffle(visits)
        if kind == "re-entrant":
            visits.insert(r.randint(2, len(visits)), visits[0])
        steps = []
        for stage in visits:
            machines = stage["machines"]
            if restricted and len(machines) > 2:
                machines = sorted(r.sample(machines, r.randint(2, len(machines))))
            steps.append(Step(stage["name"], 1 if "batch" in stage else r.uniform(0.5, 1.5), machines))
        routes.append(steps)
    return routes


def _time_scales(
    r: random.Random, stages: list[Document], routes: list[list[Step]], gap: float, load: float
) -> dict[str, float]:
    """By stage, what turns a step's minutes into its time. One stage gets `load`, and the others somewhat less."""
    busiest, scales = r.choice(stages), {}
    changeovers = (1 - 1 / len(routes)) * (1 - SETUPS_SAVED)
    for stage in stages:
        visits = [step.minutes for route in routes for step in route if step.stage == stage["name"]]
        work = sum(own + changeovers * stage.get("setup", 0) for own in visits) / len(routes)
        places = len(stage["machines"]) * (BATCH_FILL * stage["batch"] if "batch" in stage else 1)
        own_load = load * (1 if stage is busiest else r.uniform(0.75, 1)) * (1 - stage.get("breakdowns", 0))
        scale = scales[stage["name"]] = own_load * gap * places / work
        if "setup" in stage:
            stage["setup"] = max(1, round(stage["setup"] * scale))
        if share := stage.get("breakdowns"):
            repair = round(r.uniform(1, 3) * scale)
            stage["breakdowns"] = {
                "between": {"dist": "exponential", "mean": round(repair / share)},
                "repair": {"dist": "lognormal", "mean": repair, "cv": 0.5},
                "clock": "busy",
            }
    return scales


def _products(
    r: random.Random, stages: list[Document], routes: list[list[Step]], scales: dict[str, float]
) -> list[Document]:
    """Where machines differ, an order's time on each is drawn on its own, or else some are slower throughout."""
    spread, machines = r.choice([0.2, 0.5, 0.8]), r.choice(["identical", "identical", "unrelated", "uniform"])
    stage_of = {stage["name"]: stage for stage in stages}
    speeds = {name: r.uniform(0.7, 1.3) if machines == "uniform" else 1 for own in stages for name in own["machines"]}

    def time(minutes: float) -> Document:
        return {"dist": "uniform", "low": round((1 - spread) * minutes, 1), "high": round((1 + spread) * minutes, 1)}

    def written(step: Step, product: int) -> Document:
        stage, minutes = stage_of[step.stage], step.minutes * scales[step.stage]
        if "batch" in stage:
            return {"stage": step.stage, "time": round(minutes), "family": f"F{product % 2}"}
        if machines == "identical" and step.machines == stage["machines"]:
            return {"stage": step.stage, "time": time(minutes)}
        mean_speed = sum(speeds[name] for name in stage["machines"]) / len(stage["machines"])
        by_machine = {name: time(minutes * mean_speed / speeds[name]) for name in step.machines}
        return {"stage": step.stage, "time": {"by_machine": by_machine}}

    return [
        {"name": f"P{product}", "route": [written(step, product) for step in route]}
        for product, route in enumerate(routes, 1)
    ]


def _crew(
    stages: list[Document], routes: list[list[Step]], scales: dict[str, float], gap: float, load: float
) -> Document:
    """The fewest people whose load is no higher than that of the busiest stage."""
    crewed = {stage["name"]: stage for stage in stages if "crew" in stage}
    work = 0.0
    for step in (step for route in routes for step in route if step.stage in crewed):
        stage = crewed[step.stage]
        work += stage.get("setup", 0) * (1 - 1 / len(routes)) * (1 - SETUPS_SAVED)
        work += step.minutes * scales[step.stage] * (stage["crew"] == "people")
    return {"name": "people", "size": int(work / len(routes) / gap / load) + 1}


def _weights(r: random.Random) -> list[int]:
    return r.choice([[1], [1, 2, 2, 2, 4], [1, 1, 1, 3, 8]])


def _add_stream(r: random.Random, document: Document, count: int, between: float) -> None:
    weights = _weights(r)
    document["arrivals"] = {
        "count": count,
        "between": {"dist": "exponential", "mean": round(between, 1)},
        "weight": {"dist": "choice", "values": weights},
        "notice": round(r.choice([0, 0, 3]) * between),
    }
    flow, work = _pilot(document)
    factor = r.uniform(0.7, 1.1) * sum(flow.values()) / sum(work.values())
    low, high = (round(max(1.1, share * factor), 2) for share in (0.6, 1.4))
    document["arrivals"]["due_factor"] = {"dist": "uniform", "low": low, "high": max(high, low + 0.5)}


def _add_order_book(r: random.Random, document: Document, count: int, between: float) -> None:
    """All orders are known from the start. A part of them is a backlog, and the others wait for their material."""
    weights, backlog, release = _weights(r), r.choice([0.1, 0.3, 1]), 0.0
    names = [product["name"] for product in document["products"]]
    jobs = document["jobs"] = []
    for index in range(count // 2):
        release += r.expovariate(1 / between) if index >= backlog * count / 2 else 0
        jobs.append({"id": f"J{index}", "product": r.choice(names), "release": round(release)})
    flow, _ = _pilot(document)
    tightness = r.uniform(0.7, 1.1)
    for job in jobs:
        job["due"] = round(job["release"] + tightness * r.uniform(0.6, 1.4) * flow[job["id"]])
        job["weight"] = r.choice(weights)


def _pilot(document: Document) -> tuple[dict[str, float], dict[str, float]]:
    """By order, the mean flow time and the mean work under `fifo`, on seeds that no benchmark reports."""
    flow, work, seeds = defaultdict[str, float](float), defaultdict[str, float](float), range(900, 903)
    for seed in seeds:
        result = shopsim.run(document | {"objective": "flow-time"}, "fifo", seed=seed, link="direct")
        for job, time in zip(result.jobs.job, result.jobs.flow_time, strict=True):
            flow[job] += time / len(seeds)
        for job, time in zip(result.operations.job, result.operations.nominal, strict=True):
            work[job] += time / len(seeds)
    return flow, work


if __name__ == "__main__":
    print(_as_text(int(sys.argv[1])), end="")
