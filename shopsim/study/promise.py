"""What can be promised for a new order, from runs of the shop with it and without it."""

from collections.abc import Callable, Mapping, Sequence
from contextlib import nullcontext
from os import PathLike
from typing import Any

from shopsim.control.spec import PolicySpec
from shopsim.domain.errors import InputError, RunError
from shopsim.domain.scenario import Scenario
from shopsim.inputs.doubts import announce
from shopsim.inputs.scenario.added_order import OrderSource, with_order
from shopsim.inputs.scenario.load import Source
from shopsim.runs.run import as_scenario, usable_cores
from shopsim.storage.folder import claim
from shopsim.study.engines import check_engine, engine_of, run_tasks
from shopsim.study.promise_result import Promise
from shopsim.study.promise_statistics import Fates
from shopsim.study.replication import Task
from shopsim.study.workers import open_pool

_MOST_REPLICATIONS = 100_000


def promise(
    scenario: Scenario | Source,
    order: OrderSource,
    policy: str = "atc",
    *,
    replications: int = 500,
    seed: int = 0,
    overrides: Mapping[str, Any] | None = None,
    workers: int | None = None,
    engine: str = "auto",
    out: str | PathLike[str] | None = None,
    progress: Callable[[int, int], None] | None = None,
) -> Promise:
    """When a new order will be done with a chance of 50, 80 and 95%, and which listed orders it endangers.

    `order` is written like an entry under `jobs`: as a mapping, as YAML text, or in a file. Each replication runs
    the shop with it and without it, on common random numbers. `progress` gets the runs so far and their total.
    """
    if not 1 <= replications <= _MOST_REPLICATIONS or not 0 <= seed <= 2**62:
        raise InputError(f"replications must be from 1 to {_MOST_REPLICATIONS:,}, and seed at least 0")
    if workers is not None and not 1 <= workers <= 256:
        raise InputError("workers must be from 1 to 256")
    if not isinstance(policy, str):
        raise InputError("policy must be a spec such as atc or my_policy.py:MyRule, as each run needs a fresh one")
    check_engine(engine)
    spec = PolicySpec.parse(policy)
    spec.make()
    book = as_scenario(scenario, overrides)
    extended, name = with_order(book, order)
    announce(extended.warnings)
    with claim(out, "promise", book.files) if out else nullcontext() as folder:
        seeds = range(seed, seed + replications)
        (before, after), used = _replicate([book, extended], spec, seeds, workers or usable_cores(), engine, progress)
        result = Promise(extended, name, spec, seeds, used, before, after, [*book.warnings, *extended.warnings])
        if folder:
            result._write(folder)
    return result


def _replicate(
    scenarios: Sequence[Scenario],
    policy: PolicySpec,
    seeds: range,
    workers: int,
    engine: str,
    progress: Callable[[int, int], None] | None,
) -> tuple[list[Fates], str]:
    """Also the engine that ran. A run that fails ends it all, as the others alone would promise too much."""
    fates = [Fates(scenario, len(seeds)) for scenario in scenarios]
    tasks = [Task(own, policy, seeds if own.jobs else (), warmup=0, orders_only=True) for own in scenarios]
    done, total, used = 0, sum(len(task.seeds) for task in tasks), set[str]()
    with open_pool(workers, cluster=None) as pool:
        for index, results in run_tasks(tasks, engine, pool):
            for seed, outcome in results.items():
                if isinstance(outcome, str):
                    raise RunError(f"the run with seed {seed}, {'with' if index else 'without'} the order: {outcome}")
                fates[index].add(seed - seeds.start, outcome.orders)
                used.add(outcome.engine)
            done += len(results)
            if progress:
                progress(done, total)
    return fates, engine_of(used)
