"""Solve a shop with PyJobShop on CP-SAT: python benchmarks/pyjobshop_peer.py FILE SECONDS [--no-wait]

Its limit covers only the solve, so it gets more time than shopsim, whose limit covers the whole command.
"""

import json
import sys
from itertools import pairwise, permutations

from pyjobshop import Model
from pyjobshop.solvers.ortools.CPModel import CPModel

from shopsim import Scenario, load_scenario


def build(scenario: Scenario, no_wait: bool) -> Model:
    model, shop = Model(), scenario.shop
    machines = {name: model.add_machine() for name in shop.machine}
    crews = {crew.name: model.add_renewable(crew.size) for crew in shop.crews}
    visits = {name: [] for name in shop.machine}
    for listed in scenario.jobs:
        job = model.add_job(weight=int(listed.weight), release_date=listed.release, due_date=listed.due)
        tasks = [model.add_task(job) for _ in listed.route]
        for task, operation in zip(tasks, listed.route, strict=True):
            for machine, time in operation.times.items():
                visits[machine].append((task, operation.family))
                if crew := shop.stage[operation.stage].crew:
                    model.add_mode(task, [machines[machine], crews[crew]], time, demands=[0, 1])
                else:
                    model.add_mode(task, machines[machine], time)
        for before, after in pairwise(tasks):
            model.add_end_before_start(before, after)
            if no_wait:
                model.add_start_before_end(after, before)
    for machine, stage in shop.stage_of.items():
        for (before, old), (after, new) in permutations(visits[machine] if stage.setup else (), 2):
            model.add_setup_time(machines[machine], before, after, stage.setup_time(old, new))
    if shop.objective == "weighted-tardiness":
        model.set_objective(weight_total_tardiness=1)
    return model


def set_up_with_the_job_there(solver: CPModel, model: Model) -> None:
    """PyJobShop would set a machine up while the job is still elsewhere. In shopsim's shops the job must be there."""
    data, tasks = model.data(), solver.variables.task_vars
    arrival = {task: job.release_date for job in data.jobs for task in job.tasks}
    arrival |= {after: tasks[before].end for job in data.jobs for before, after in pairwise(job.tasks)}
    for machine, before, after, setup in data.constraints.setup_times:
        if setup:
            follows = solver.variables.sequence_vars[machine].arcs[before, after]
            solver.model.add(tasks[after].start >= arrival[after] + setup).only_enforce_if(follows)


def hint_sequences(solver: CPModel, model: Model) -> None:
    """Each machine serves first steps first, and so on. With setups, PyJobShop finds no schedule without this."""
    data = model.data()
    place = {task: (step, task) for job in data.jobs for step, task in enumerate(job.tasks)}
    for machine, sequence in solver.variables.sequence_vars.items():
        tasks = sorted((data.modes[mode].task for mode in data.resource2modes(machine)), key=place.__getitem__)
        followed = set(pairwise([sequence.DUMMY, *tasks, sequence.DUMMY]))
        for arc, literal in sequence.arcs.items():
            solver.model.add_hint(literal, arc in followed)


def main(path: str, seconds: str, *flags: str) -> None:
    model = build(load_scenario(path), "--no-wait" in flags)
    solver = CPModel(model.data())
    set_up_with_the_job_there(solver, model)
    hint_sequences(solver, model)
    result = solver.solve(time_limit=float(seconds), num_workers=2)
    if not result.objective < float("inf"):
        sys.exit("no schedule")
    print(json.dumps({"objective": result.objective, "status": result.status.value.lower()}))


if __name__ == "__main__":
    main(*sys.argv[1:])
