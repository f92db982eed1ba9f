"""Small shops for tests, and ways to run them."""

import os
import random
from pathlib import Path

import pytest

from shopsim import Dispatch, load_scenario, run
from shopsim.control.policy import control
from shopsim.control.spec import POLICIES, make_policy
from shopsim.domain import events as ev
from shopsim.plant.lockstep import LockStep
from shopsim.plant.plant import Plant
from shopsim.runs.static import static_shop

ROOT = Path(__file__).parent.parent
CASES = ROOT / "tests" / "cases"
DEMO = ROOT / "scenarios" / "demo.yaml"
RE_ENTRANT = ROOT / "scenarios" / "re-entrant.yaml"
QUICK = "rolling:moves=200,budget=0.0001,effort=0.05"
EVERY_POLICY = list(POLICIES)


def data(*parts):
    """A path in the public data; skips the test without it."""
    folder = os.environ.get("SHOPSIM_DATA")
    if not folder or not Path(folder, *parts).exists():
        pytest.skip("SHOPSIM_DATA does not name a folder with the public benchmark data")
    return Path(folder, *parts)


def shop(stages, jobs=(), **settings):
    """`stages` maps names to settings or a number of machines; `jobs` maps ids to times and terms."""
    terms = ("release", "due", "weight", "product")
    return {
        "resolution": 1,
        "stages": [{"name": k, **(v if isinstance(v, dict) else {"machines": v})} for k, v in stages.items()],
        "jobs": [
            {
                "id": name,
                "times": {k: v for k, v in job.items() if k not in terms},
                **{k: v for k, v in job.items() if k in terms},
            }
            for name, job in dict(jobs).items()
        ],
        **settings,
    }


def journal_of(document, policy="fifo", seed=0):
    policy = make_policy(policy) if isinstance(policy, str) else policy
    plant = Plant(load_scenario(document), seed)
    control(LockStep(plant), policy)
    return plant.journal


def times_of(journal, kind, **names):
    return [e.time for e in journal if e.kind == kind and all(getattr(e, k) == v for k, v in names.items())]


def spans(journal):
    """(job, stage): (start, end) of every finished operation."""
    starts = {(e.job, e.stage): e.time for e in journal if e.kind == ev.STARTED}
    return {(e.job, e.stage): (starts[e.job, e.stage], e.time) for e in journal if e.kind == ev.FINISHED}


class Script:
    """A policy that sends given commands at given times."""

    def __init__(self, commands):
        self.commands = dict(commands)

    def decide(self, view):
        return self.commands.pop(view.now, ())


def random_shop(seed, disturbed=True, jobs=8, rich=True):
    """A small shop that mixes features at random. Without `rich`, only those of the paper's shop vary."""
    r = random.Random(seed)

    def sometimes(share=0.35):
        return r.random() < share

    def calendar():
        return r.choice(
            [
                {"maintenance": [{"at": r.randint(0, 30), "for": r.randint(1, 9), "every": r.randint(25, 60)}]},
                {"shifts": [{"from": "00:00", "to": "00:45"}, {"from": "01:00", "to": "20:00"}]},
                {"breaks": [{"from": "00:10", "to": "00:20"}]},
            ]
        )

    products = ["p", "q", "r"]
    stages = []
    for k in range(r.randint(1, 3 if jobs < 6 else 4)):
        machines = [{"name": f"m{k}{i}"} for i in range(r.randint(1, 2 if jobs < 6 else 3))]
        stage = {"name": f"s{k}", "machines": machines}
        if rich:
            if sometimes():
                matrix = {a: {b: r.randint(0, 6) for b in products if b != a} for a in products}
                stage["setup"] = r.choice([r.randint(1, 5), matrix])
            if sometimes():
                stage["buffer"] = r.randint(0, 2)
            if sometimes(0.25):
                stage["transport"] = r.randint(1, 4)
            if sometimes(0.2):
                r.choice([stage, machines[0]])["calendar"] = calendar()
        if disturbed and sometimes(0.5):
            stage["noise"] = {"cv": r.choice([0.1, 0.8])}
        if disturbed and sometimes():
            stage["breakdowns"] = {
                "between": {"dist": "exponential", "mean": 30},
                "repair": {"dist": "uniform", "low": 1, "high": 15},
                "clock": r.choice(["calendar", "busy"]),
                "work": r.choice(["resume", "restart"]),
            }
        stages.append(stage)

    unrelated, least = sometimes(0.5), r.choice([0, 1, 1])

    def times():
        route = {}
        for stage in [s for s in stages if not sometimes(0.15)] or stages[:1]:
            eligible = [m["name"] for m in stage["machines"] if not sometimes(0.2)]
            by_machine = {name: r.randint(least, 9) for name in eligible}
            route[stage["name"]] = {"by_machine": by_machine} if unrelated and eligible else r.randint(least, 9)
        return route

    def job(name):
        terms = {"release": r.choice([0, r.randint(0, 20)]), "weight": r.choice([1, 2, 0.5])}
        due = {"due": r.randint(3, 5 * jobs)} if not sometimes(0.1) else {}
        return {"id": name, "product": r.choice(products), "times": times(), **terms, **due}

    document = {
        "resolution": 1,
        "flow": "no-wait" if sometimes(0.3) else "standard",
        "objective": r.choice(["makespan", "weighted-tardiness", "flow-time"]),
        "stages": stages,
        "products": [{"name": name, "times": times()} for name in products],
        "jobs": [job(f"j{i}") for i in range(jobs)],
    }
    if disturbed:
        document["arrivals"] = {
            "count": r.randint(0, 8),
            "between": {"dist": "exponential", "mean": r.choice([1, 8])},
            "due_factor": 2,
            "notice": r.choice([0, 10]),
        }
        names = [machine["name"] for stage in stages for machine in stage["machines"]]
        document["events"] = [
            *({"at": r.randint(0, 40), "machine": r.choice(names), "down_for": r.randint(1, 20)} for _ in range(2)),
            *({"at": r.randint(0, 40), "cancel": f"j{r.randrange(jobs)}"} for _ in range(2)),
            {"at": r.randint(0, 30), "job": "j0", "due": r.randint(0, 60)},
            {"at": r.randint(0, 50), "rush": job("rush")},
        ]
    return document


def with_any_routes(document, seed, longest=5):
    """A random shop with new routes, in any order and with repeats; more finite buffers; perhaps a shared machine."""
    r, stages = random.Random(f"routes {seed}"), document["stages"]
    if len(stages) > 1 and r.random() < 0.4:
        lender, borrower = sorted(r.sample(range(len(stages)), 2))
        stages[borrower]["machines"].append({"name": stages[lender]["machines"][-1]["name"]})
        for key in ("calendar", "breakdowns"):  # a machine is described where it is first listed
            stages[borrower].pop(key, None)
    if any("buffer" in stage for stage in stages) and r.random() < 0.6:
        for stage in stages:
            stage["buffer"] = r.choice([0, 0, 1, 2])
    unrelated, least = r.random() < 0.5, r.choice([0, 1, 1])

    def step():
        stage = r.choice(stages)
        times = {machine["name"]: r.randint(least, 9) for machine in stage["machines"] if r.random() < 0.8}
        return {"stage": stage["name"], "time": {"by_machine": times} if unrelated and times else r.randint(least, 9)}

    rushed = [event["rush"] for event in document.get("events", ()) if "rush" in event]
    for item in (*document["products"], *document["jobs"], *rushed):
        del item["times"]
        item["route"] = [step() for _ in range(r.randint(1, longest))]
    document["products"][0]["shuffle"] = True
    return document


def mixed_shop(seed, **settings):
    """A random shop: one in three is a flow shop, and the others have any routes."""
    document = random_shop(seed, **settings)
    return with_any_routes(document, seed) if seed % 3 else document


def without_blocking(document, calendars=True):
    for stage in document["stages"]:
        stage.pop("buffer", None)
        for part in () if calendars else (stage, *stage["machines"]):
            part.pop("calendar", None)
    return document | {"flow": "standard"}


def coupled(document, seed, chance=True):
    """A random shop with some of: crews, batches, families, assemblies and, with `chance`, rework and scrap."""
    r, stages, jobs = random.Random(f"coupled {seed}"), document["stages"], document["jobs"]
    may_wait = document["flow"] != "no-wait" or r.random() < 0.6
    features = r.sample(["crews", "batches", "inspections", "assemblies"], r.randint(1, 4))
    document["flow"] = "standard" if may_wait else "no-wait"
    if may_wait and "crews" in features:
        hours = [{"breaks": [{"from": "00:07", "to": "00:15"}]}, {"maintenance": [{"at": 20, "for": 6, "every": 31}]}]
        document["crews"] = [{"name": name, "size": r.choice([1, 1, 2])} for name in "ab"[: r.randint(1, 2)]]
        for crew in document["crews"]:
            crew |= {"calendar": r.choice(hours)} if r.random() < 0.3 else {}
        for stage in r.sample(stages, r.randint(1, len(stages))):
            need = r.choice(["all", "setup"]) if "setup" in stage else "all"
            stage["crew"] = {"name": r.choice(document["crews"])["name"], "for": need}
    for stage in r.sample(stages, r.randint(1, len(stages))) if may_wait and "batches" in features else ():
        stage["batch"] = r.randint(2, 3)
    rushed = [event["rush"] for event in document.get("events", ()) if "rush" in event]
    for item in (*document["products"], *jobs, *rushed):
        if "times" in item:
            item["route"] = [{"stage": stage, "time": time} for stage, time in item.pop("times").items()]
        for number, step in enumerate(item["route"], 1):
            step |= {"family": r.choice("ppq")} if may_wait and r.random() < 0.6 else {}
            if chance and "inspections" in features and r.random() < 0.3:
                first = number if item.get("shuffle") else r.randint(max(1, number - 2), number)
                step |= {"rework": {"chance": 0.3, "from": first}} if may_wait and r.random() < 0.8 else {}
                step |= {"scrap": 0.2} if r.random() < 0.4 else {}
    in_order = [*r.sample(jobs, len(jobs)), *rushed]
    for position, job in enumerate(in_order) if "assemblies" in features else ():
        if position and r.random() < 0.4 and "machine" not in job.get("progress", {}):
            job["after"] = [part["id"] for part in r.sample(in_order[:position], min(position, r.randint(1, 2)))]
    return document


def coupled_shop(seed, **settings):
    return coupled(mixed_shop(seed, **settings), seed, chance=settings.get("disturbed", True))


def at_work(document, seed):
    """A random shop as it may stand on some morning: with quantities, lots, progress, and machines in any state."""
    r, stages = random.Random(f"state {seed}"), {stage["name"]: stage for stage in document["stages"]}
    described = {}
    for stage in stages.values():
        for machine in stage["machines"]:
            described.setdefault(machine["name"], machine)
    for machine in described.values():
        machine |= {"down_until": r.randint(1, 25)} if r.random() < 0.2 else {}
        machine |= {"set_up_for": r.choice("pqr")} if r.random() < 0.4 else {}
    # Jobs that hold machines at the start could be in each other's way for good. One alone cannot.
    may_block = document["flow"] == "no-wait" or any("buffer" in stage for stage in stages.values())
    most_running, free = 1 if may_block and "route" in document["jobs"][0] else 9, set(described)
    for job in document["jobs"]:
        if "times" in job:
            job["route"] = [{"stage": stage, "time": time} for stage, time in job.pop("times").items()]
        if r.random() < 0.3:
            job |= {"quantity": r.randint(1, 5), "lot": r.randint(2, 4)}
            r.choice(job["route"])["per_piece"] = r.choice([0.5, 1, 2])
        if r.random() < 0.7:
            job["progress"] = progress = {"step": r.randint(1, len(job["route"]))}
            step = job["route"][progress["step"] - 1]
            machines = [own["name"] for own in stages[step["stage"]]["machines"]]
            eligible = sorted(free & set(step["time"]["by_machine"] if isinstance(step["time"], dict) else machines))
            if eligible and len(described) - len(free) < most_running and r.random() < 0.7:
                progress["machine"], job["release"] = r.choice(eligible), 0
                free.remove(progress["machine"])
            progress |= {"left": r.randint(0, 6)} if r.random() < 0.7 else {}
    return document


def routed(stages, routes, **settings):
    """Like `shop`, with each job as a list of (stage, time) that may end with a mapping of its terms."""
    document = shop(stages, **settings)
    for name, route in routes.items():
        terms = route[-1] if isinstance(route[-1], dict) else {}
        steps = [{"stage": stage, "time": time} for stage, time in (route[:-1] if terms else route)]
        document["jobs"].append({"id": name, "route": steps, **terms})
    return document


def static_problem(document):
    """The scenario as `solve` sees it, and its problem."""
    static = static_shop(load_scenario(document), 0, no_wait=False)
    return static, static.problem()


def dispatches(tasks, no_wait=False, crewed=()):
    """Commands for a whole schedule, whose tasks are in their machines' order.

    Only no-wait jobs get a start time, and work at the stages `crewed`.
    """
    commands = []
    for before, task in zip([None, *tasks], tasks, strict=False):
        not_before = task.start if no_wait and task.step == 1 else task.taken * (task.stage in crewed)
        joins = bool(before and task.batch and task.batch == before.batch)
        commands.append(Dispatch(task.job, task.stage, task.machine, not_before, task.step, joins))
    return commands


def down(machine, at, length):
    return {"at": at, "machine": machine, "down_for": length}


def closed(at, length):
    """A calendar with one closure."""
    return {"maintenance": [{"at": at, "for": length}]}


def checked_run(document, policy="fifo", seed=0):
    return run(document, policy, seed=seed, link="direct")


def work_of(result):
    """By job, the start and end of each operation that it has finished."""
    return {job: list(zip(own.start, own.end, strict=True)) for job, own in result.operations.groupby("job")}


def minutes_in(result, state):
    """By machine."""
    end = result._journal.last.time
    return {name: round(shares[state] * end, 9) for name, shares in result.summary["machines"].items()}
