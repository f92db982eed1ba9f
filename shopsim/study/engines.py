"""Which engine runs a study's replications, and where: the compiled twin if it can and if that pays, and else SimPy."""

from collections.abc import Iterator, Sequence
from typing import Literal, get_args

from shopsim.control.shortlist import in_turns
from shopsim.domain.errors import InputError
from shopsim.domain.scenario import Scenario
from shopsim.study.outcome import Outcome
from shopsim.study.replication import Task, replicate
from shopsim.study.twin.suitability import suits_twin
from shopsim.study.workers import Pool, work_through

Engine = Literal["auto", "simpy", "twin"]
# What a task's place in the study and some of its seeds have given: each its outcome, or why it failed.
Results = tuple[int, dict[int, Outcome | str]]

# Work is counted in operations, of which SimPy simulates some 25,000 a second, and the twin at least ten times as many.
_PER_REPLICATION = 100
_WORTH_COMPILING = 200_000
_WORTH_PROCESSES = 2_000_000  # for the twin; each takes seconds to start
_PER_TWIN_TASK, _FEWEST_SEEDS = 100_000, 8
_ENOUGH_PARTS, _SEEDS_PER_SETUP = 16, 32


def check_engine(engine: str) -> None:
    if engine not in get_args(Engine):
        raise InputError(f"engine cannot be {engine!r}; it should be auto, simpy or twin")


def engine_of(used: set[str]) -> str:
    """For a summary."""
    return "both" if len(used) > 1 else min(used, default="simpy")


def run_tasks(tasks: Sequence[Task], engine: str, pool: Pool) -> Iterator[Results]:
    """All tasks get on at the same pace, so that an interrupted study has paired replications."""
    left = [dict.fromkeys(task.seeds) for task in tasks]
    suited = {index: task for index, task in enumerate(tasks) if task.seeds and engine != "simpy"}
    suited = {index: task for index, task in suited.items() if suits_twin(task.scenario, task.policy)}
    work = sum(len(task.seeds) * _operations(task.scenario) for task in suited.values())
    if suited and (engine == "twin" or work >= _WORTH_COMPILING or _twin_is_compiled()):
        in_this_process = pool.is_local and (pool.size() == 1 or work < _WORTH_PROCESSES)
        for index, results in _on_twin(suited, None if in_this_process else pool):
            for seed in results:
                del left[index][seed]
            yield index, results
    singles = sorted((seed, index) for index, seeds in enumerate(left) for seed in seeds)
    one_by_one = (((index, seed), tasks[index]._replace(seeds=[seed])) for seed, index in singles)
    for (index, seed), outcomes in work_through(pool, one_by_one):
        yield index, {seed: outcomes if isinstance(outcomes, str) else outcomes[0]}


def _on_twin(tasks: dict[int, Task], pool: Pool | None) -> Iterator[Results]:
    """Seeds that fail here are passed over."""
    queued = ((index, ((index, own.seeds), own)) for index, task in tasks.items() for own in _in_parts(task))
    parts = iter(in_turns(queued))
    done = work_through(pool, parts) if pool else ((key, replicate(task)) for key, task in parts)
    for (index, seeds), outcomes in done:
        if not isinstance(outcomes, str):
            yield index, dict(zip(seeds, outcomes, strict=False))


def _in_parts(task: Task) -> Iterator[Task]:
    """Each part builds the twin's tables anew, so it gets more seeds as long as enough parts are left to share out."""
    worth_setup = min(_SEEDS_PER_SETUP, len(task.seeds) // _ENOUGH_PARTS)
    size = max(_FEWEST_SEEDS, worth_setup, _PER_TWIN_TASK // _operations(task.scenario))
    for first in range(0, len(task.seeds), size):
        yield task._replace(seeds=task.seeds[first : first + size], on_twin=True)


def _operations(scenario: Scenario) -> int:
    """About so many in one replication."""
    count = _PER_REPLICATION + sum(len(job.route) for job in scenario.jobs)
    if scenario.arrivals and (demand := scenario.shop.demand):
        shares = zip(demand.mix.shares, demand.products, strict=True)
        count += round(scenario.arrivals.number * sum(share * len(product.route) for share, product in shares))
    return count


def _twin_is_compiled() -> bool:
    from shopsim.planning.compiler import is_compiled
    from shopsim.planning.twin.replication import run_replication

    return is_compiled(run_replication)
