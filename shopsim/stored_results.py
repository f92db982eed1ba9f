"""Opening a result folder of any kind."""

from os import PathLike
from pathlib import Path

from shopsim.inputs.doubts import announce
from shopsim.runs.replay import replay_run
from shopsim.runs.result import RunResult
from shopsim.storage.layout import SUMMARY
from shopsim.storage.manifest import read_manifest
from shopsim.storage.reading import read_summary
from shopsim.storage.stored_result import StoredResult, stored_result
from shopsim.storage.study_store import STORE
from shopsim.study.stored import stored_study, unfinished_study


def replay(directory: str | PathLike[str]) -> RunResult | StoredResult:
    """Open the folder of a run, a controller, a solve, a study or a promise. It needs no other file.

    A run is run again on its stored commands, which must give its trace hash, and gets its KPIs and report anew.
    Any other result is returned as it was stored. Raises InputError if the folder is damaged.
    """
    folder = Path(directory)
    if (folder / STORE).exists() and (not (folder / SUMMARY).exists() or read_manifest(folder).writing):
        return unfinished_study(folder)
    summary = read_summary(folder)
    announce(summary.get("warnings", ()))
    if summary["kind"] == "study":
        return stored_study(folder, summary)
    if summary["kind"] == "run" and summary["seed"] is not None:  # a controller knows neither seed nor scenario
        return replay_run(folder, summary)
    return stored_result(folder, summary)
