"""Generated job shops for `solver.py`, with tardiness, setups or crews."""

import random
from itertools import product
from typing import Any

SIZES = ((20, 5), (20, 10), (50, 10), (200, 10))  # jobs and stages
KINDS = ("tardiness", "flexible tardiness", "setups", "setups tardiness", "crew", "crew tardiness")
_FAMILIES = [f"F{number}" for number in range(5)]


def job_shops(sample: str) -> dict[str, dict[str, Any]]:
    """Scenarios by name. The search is tuned on the sample "tuning", and measured on "report"."""
    shapes = {f"{jobs} x {stages} {kind}": (jobs, stages, kind) for (jobs, stages), kind in product(SIZES, KINDS)}
    return {name: job_shop(*shape, random.Random(f"{sample} {name}")) for name, shape in shapes.items()}


def job_shop(jobs: int, stages: int, kind: str, r: random.Random) -> dict[str, Any]:
    """Every job visits every stage, in an order of its own, for 1 to 99 ticks. Without tardiness it is the makespan."""
    names = [f"S{number}" for number in range(stages)]
    machines = 2 if "flexible" in kind else 1
    document: dict[str, Any] = {
        "resolution": 1,
        "objective": "weighted-tardiness" if "tardiness" in kind else "makespan",
    }
    document["stages"] = [{"name": name, "machines": [f"{name}-{i}" for i in range(machines)]} for name in names]
    document["jobs"] = []
    for number in range(jobs):
        route = []
        for name in r.sample(names, stages):
            route.append(
                {"stage": name, "time": {"by_machine": {f"{name}-{i}": r.randint(1, 99) for i in range(machines)}}}
            )
            route[-1] |= {"family": r.choice(_FAMILIES)} if "setups" in kind else {}
        document["jobs"].append({"id": f"J{number}", "route": route})
        if "tardiness" in kind:  # orders come a little faster than the shop can do them
            release = r.randint(0, 35 * jobs // machines**2)
            due = release + round(50 * stages * r.uniform(1, 1.8) / machines)
            document["jobs"][-1] |= {"release": release, "due": due, "weight": r.choice((1, 2, 2, 2, 4))}
    for stage in document["stages"]:
        if "setups" in kind:
            stage["setup"] = {old: {new: r.randint(10, 50) for new in _FAMILIES if new != old} for old in _FAMILIES}
        if "crew" in kind:
            stage["crew"] = "operators"
            document["crews"] = [{"name": "operators", "size": round(0.75 * stages)}]
    return document
