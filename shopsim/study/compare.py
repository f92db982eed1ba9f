"""Comparing policies and variants on paired replications."""

import math
import tempfile
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import ExitStack, closing, contextmanager
from os import PathLike
from pathlib import Path
from typing import Annotated, Any

from pydantic import BaseModel, Field, ValidationError

from shopsim.domain.errors import InputError, suggest
from shopsim.domain.scenario import Scenario
from shopsim.domain.shop import Shop
from shopsim.inputs.doubts import announce
from shopsim.inputs.scenario.document import fingerprint
from shopsim.inputs.scenario.load import Source, read_scenario
from shopsim.inputs.scenario.study_file import read_study
from shopsim.report.labels import KPIS
from shopsim.runs.run import as_scenario, usable_cores
from shopsim.storage.folder import ResultFolder, claim
from shopsim.storage.study_store import STORE, Store, check_revision
from shopsim.study.analysis import Analysis
from shopsim.study.design import Cell, design, input_files, of_scenario, variant_warnings
from shopsim.study.engines import Engine, run_tasks
from shopsim.study.one_more import with_one_more
from shopsim.study.replication import Task
from shopsim.study.result import Study
from shopsim.study.statistics import estimate
from shopsim.study.workers import Pool, open_pool

_MAIN_KPIS = {"makespan": "makespan", "flow-time": "mean_flow_time", "weighted-tardiness": "mean_weighted_tardiness"}
_Count = Annotated[int, Field(ge=1, le=1_000_000)]


class _Settings(BaseModel):
    policies: list[str] = ["rolling"]
    vary: dict[str, Any] = {}
    variants: dict[str, dict[str, Any]] = {}
    one_more: bool = False
    overrides: dict[str, Any] = {}
    replications: _Count = 20
    max_replications: _Count = 1000
    precision: str | None = Field(None, pattern=r"^(0*[1-9]\d*\.?\d*|0*\.0*[1-9]\d*) ?%?$", coerce_numbers_to_str=True)
    seed: int = Field(0, ge=0, le=2**62)
    warmup: float = Field(0, ge=0, le=1e15)
    confidence: float = Field(0.95, ge=0.5, lt=1)
    kpi: str | None = None
    workers: Annotated[int, Field(ge=1, le=256)] | None = None
    engine: Engine = "auto"


def compare(
    scenario: Scenario | Source,
    policies: str | Sequence[str] | None = None,
    *,
    vary: Mapping[str, Sequence[Any]] | None = None,
    variants: Mapping[str, Mapping[str, Any]] | None = None,
    one_more: bool | None = None,
    overrides: Mapping[str, Any] | None = None,
    replications: int | None = None,
    precision: float | str | None = None,
    max_replications: int | None = None,
    seed: int | None = None,
    warmup: float | None = None,
    confidence: float | None = None,
    kpi: str | None = None,
    workers: int | None = None,
    cluster: str | None = None,
    engine: str | None = None,
    out: str | PathLike[str] | None = None,
    progress: Callable[[int, int], None] | None = None,
) -> Study:
    """Run every policy on every variant with the same seeds. `scenario` may also be a study file.

    `one_more` adds a variant with one more machine for each stage, and with one more person for each crew.
    An argument left at None comes from the study file, or has the default in docs/studies.md. With
    `out`, each replication is stored there at once, and the same call resumes an interrupted study.
    """
    given = {name: value for name, value in locals().items() if name in _Settings.model_fields and value is not None}
    if isinstance(policies, str):
        given["policies"] = [policies]
    if isinstance(scenario, str | PathLike):
        scenario, stored = read_study(Path(scenario))
        given = stored | given | {"overrides": {**stored.get("overrides", {}), **(overrides or {})}}
    settings = _validated(given, workers and cluster)
    variants = settings.variants
    if settings.one_more:
        variants = with_one_more(variants, scenario, of_scenario(settings.overrides), of_scenario(settings.vary))
    cells = design(scenario, settings.policies, settings.vary, variants, settings.overrides, settings.warmup)
    main = _main_kpi(settings.kpi, [cell.scenario.shop for cell in cells])
    with ExitStack() as stack:
        folder = stack.enter_context(_study_folder(Path(out), cells)) if out else None
        place = folder.path if folder else Path(stack.enter_context(tempfile.TemporaryDirectory(prefix="shopsim-")))
        base = fingerprint(as_scenario(scenario, of_scenario(settings.overrides), True, read_scenario))
        fingerprints = {cell.key: cell.fingerprint for cell in cells}
        store = stack.enter_context(closing(Store.for_study(place / STORE, base, fingerprints)))
        announce(doubts := variant_warnings(cells))
        pool = stack.enter_context(open_pool(settings.workers or usable_cores(), cluster))
        failures: list[dict[str, Any]] = []
        done, count = 0, settings.replications
        while count > done:
            seeds = range(settings.seed, settings.seed + count)
            failures += _replicate(pool, store, cells, settings, range(done, count), progress)
            analysis = Analysis(store, cells, seeds, settings.confidence, settings.warmup)
            shortfall = 0 if failures else _shortfall(analysis, analysis.fair(main), settings.precision)
            # The next size follows from the results alone, so it is the same on any workers and after a resume.
            wanted = max(count + 5, math.ceil(count * min(2, shortfall**2))) if shortfall > 1 else count
            done, count = count, min(wanted, settings.max_replications)
        notes = [f"The precision {settings.precision} was not reached in {done} replications."] * (shortfall > 1)
        study = Study(analysis, main, failures, doubts, notes, ranked=settings.one_more)
        if folder:
            study._write(folder)
    return study


@contextmanager
def _study_folder(path: Path, cells: Sequence[Cell]) -> Iterator[ResultFolder]:
    check_revision(path / STORE)
    with claim(path, "study", input_files(cells)) as folder:
        if not (path / STORE).exists():  # a study that was saved here must not pass as that of the new store
            folder.write({})
        yield folder


def _validated(given: dict[str, Any], clash: object) -> _Settings:
    if clash:
        raise InputError("give workers or a cluster, not both")
    try:
        return _Settings(**given)
    except ValidationError as error:
        details = error.errors()[0]
        name, cause = details["loc"][0], details["msg"].replace("Input should", "it should")
        cause = "it should be a share such as 5%, or a number above 0" if name == "precision" else cause
        raise InputError(f"{name} cannot be {details['input']!r}; {cause}") from None


def _main_kpi(wanted: str | None, shops: Sequence[Shop]) -> str:
    """By default, that of the baseline's objective."""
    if wanted is None:
        return _MAIN_KPIS[shops[0].objective]
    known = [kind for kind in KPIS if not kind.endswith(".")]
    known += [f"crew_load.{crew.name}" for shop in shops for crew in shop.crews]
    known += [f"batch_fill.{stage.name}" for shop in shops for stage in shop.stages if stage.batch > 1]
    if wanted not in known:
        raise InputError(f'"{wanted}" is not a KPI; {suggest(wanted, dict.fromkeys(known))}')
    return wanted


def _replicate(
    pool: Pool,
    store: Store,
    cells: Sequence[Cell],
    settings: _Settings,
    numbers: range,
    progress: Callable[[int, int], None] | None,
) -> list[dict[str, Any]]:
    """Run those of the replications that the store lacks. Returns the failures."""
    seeds = range(settings.seed + numbers.start, settings.seed + numbers.stop)
    total = len(cells) * numbers.stop
    tasks = [Task(cell.scenario, cell.spec, store.missing(i, seeds), settings.warmup) for i, cell in enumerate(cells)]
    done, failed = total - sum(len(task.seeds) for task in tasks), dict[tuple[int, int], str]()
    if progress:
        progress(done, total)
    for index, results in run_tasks(tasks, settings.engine, pool):
        failed |= {(index, seed): error for seed, error in results.items() if isinstance(error, str)}
        if outcomes := {seed: outcome for seed, outcome in results.items() if not isinstance(outcome, str)}:
            store.add(index, outcomes)
        done += len(results)
        if progress:
            progress(done, total)
    return [
        {"policy": cells[index].policy, "variant": cells[index].variant, "seed": seed, "error": error}
        for (index, seed), error in sorted(failed.items())
    ]


def _shortfall(analysis: Analysis, kpi: str, precision: str | None) -> float:
    """The widest interval of a cell's mean, over the width that is asked for."""
    if precision is None or analysis.is_certain:
        return 0
    estimates = (estimate(analysis.values(cell, kpi), analysis.confidence) for cell in range(len(analysis.cells)))
    levels = [level for level in estimates if level.n]
    wanted = float(precision.rstrip("%"))
    allowed = [wanted * abs(level.mean or 0) / 100 if precision.endswith("%") else wanted for level in levels]
    return max((level.half_width / max(own, 1e-12) for level, own in zip(levels, allowed, strict=True)), default=0)
