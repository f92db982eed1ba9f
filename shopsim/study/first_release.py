"""Going on with a study that the first release began, whose scenario may now be read in another way."""

from collections.abc import Sequence
from pathlib import Path

from shopsim.domain.errors import InputError
from shopsim.domain.scenario import Scenario
from shopsim.inputs.scenario.document import fingerprint
from shopsim.inputs.scenario.load import Source, read_scenario
from shopsim.study.design import Cell, Changes, cell_fingerprint
from shopsim.study.store import stored_fingerprints

_NOTE = (
    "{} is read as it was when the study was stored: a number of machines replaces the stage's own, and a date "
    "such as 20260302 is a number. Choose another folder to run the study anew."
)


def as_stored(
    store: Path, source: Scenario | Source, base: Changes, cells: Sequence[Cell], warmup: float
) -> tuple[str, list[Cell], list[str]]:
    """The fingerprint of the scenario with the changes `base`, the cells, and notes on those that differ from today's.

    A cell keeps the earlier reading if it is stored with that. All do if the scenario itself then meant something else.
    """
    if isinstance(source, Scenario):
        return fingerprint(source), list(cells), []
    stored_base, stored = stored_fingerprints(store)
    now = read_scenario(source, base)
    content, all_as_then = fingerprint(now), False
    if stored and content != stored_base and (then := _as_then(source, base)) and fingerprint(then) == stored_base:
        content, all_as_then = stored_base, then != now
    kept, differing = list(cells), []
    for index, cell in enumerate(cells):
        differs = stored.get(cell.key, cell.fingerprint) != cell.fingerprint
        if (differs or all_as_then) and (then := _as_then(source, cell.changes)):
            earlier = cell_fingerprint(fingerprint(then), cell.spec, warmup)
            if stored.get(cell.key, earlier) == earlier:
                kept[index] = cell._replace(scenario=then, fingerprint=earlier)
                differing += [cell.variant] * (then != cell.scenario)
    return content, kept, [_NOTE.format(variant) for variant in dict.fromkeys(differing)]


def _as_then(source: Source, changes: Changes) -> Scenario | None:
    try:
        return read_scenario(source, changes, as_first_release=True)
    except InputError:  # it dropped times then, so its results are of no use
        return None
