"""Solve a shop with PyJobShop on CP-SAT: python benchmarks/pyjobshop_peer.py FILE SECONDS [--no-wait]

Its limit covers only the solve, so it gets more time than shopsim, whose limit covers the whole command.
"""

import json
import sys
from itertools import pairwise

from pyjobshop import Model

from shopsim import load_scenario


def main(path: str, seconds: str, *flags: str) -> None:
    scenario, model = load_scenario(path), Model()
    machines = {name: model.add_machine() for name in scenario.shop.machine}
    crews = {crew.name: model.add_renewable(crew.size) for crew in scenario.shop.crews}
    for listed in scenario.jobs:
        job = model.add_job(weight=int(listed.weight), release_date=listed.release, due_date=listed.due)
        tasks = [model.add_task(job) for _ in listed.route]
        for task, operation in zip(tasks, listed.route, strict=True):
            for machine, time in operation.times.items():
                if crew := scenario.shop.stage[operation.stage].crew:
                    model.add_mode(task, [machines[machine], crews[crew]], time, demands=[0, 1])
                else:
                    model.add_mode(task, machines[machine], time)
        for before, after in pairwise(tasks):
            model.add_end_before_start(before, after)
            if "--no-wait" in flags:
                model.add_start_before_end(after, before)
    if scenario.shop.objective == "weighted-tardiness":
        model.set_objective(weight_total_tardiness=1)
    result = model.solve(time_limit=float(seconds), num_workers=2, display=False)
    if not result.objective < float("inf"):
        sys.exit("no schedule")
    print(json.dumps({"objective": result.objective, "status": result.status.value.lower()}))


if __name__ == "__main__":
    main(*sys.argv[1:])
