"""A flow shop and job shop simulator with a rolling-horizon rescheduler.

The names in `__all__`, and those of `shopsim.gym` and `shopsim.testing`, are the public API;
docs/python.md describes them. All other submodules are internal.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from shopsim.control.policy import Policy
    from shopsim.control.rules.rule import Rule
    from shopsim.domain.commands import Dispatch, Recall, Wake
    from shopsim.domain.errors import InputError, InputWarning, RunError, ShopsimError
    from shopsim.domain.scenario import Scenario
    from shopsim.inputs.scenario.load import load_scenario
    from shopsim.journal.states import JobView, MachineView
    from shopsim.journal.view import ShopView
    from shopsim.runs.result import RunResult
    from shopsim.runs.run import run
    from shopsim.runs.solution import Solution
    from shopsim.runs.solve import solve, tuple_sets
    from shopsim.storage.stored_result import StoredResult
    from shopsim.stored_results import replay
    from shopsim.study.compare import compare
    from shopsim.study.promise import promise
    from shopsim.study.promise_result import Promise
    from shopsim.study.result import Study

__all__ = [
    "Dispatch", "InputError", "InputWarning", "JobView", "MachineView", "Policy", "Promise", "Recall", "Rule",
    "RunError", "RunResult", "Scenario", "ShopView", "ShopsimError", "Solution", "StoredResult", "Study",
    "Wake", "compare", "load_scenario", "promise", "replay", "run", "solve", "tuple_sets",
]  # fmt: skip

# Each name is imported on first use, so that the command starts quickly.
_HOMES = {
    "control.rules.rule": ("Rule",),
    "control.policy": ("Policy",),
    "journal.states": ("JobView", "MachineView"),
    "journal.view": ("ShopView",),
    "domain.commands": ("Dispatch", "Recall", "Wake"),
    "domain.errors": ("InputError", "InputWarning", "RunError", "ShopsimError"),
    "domain.scenario": ("Scenario",),
    "inputs.scenario.load": ("load_scenario",),
    "study.compare": ("compare",),
    "study.promise": ("promise",),
    "study.promise_result": ("Promise",),
    "study.result": ("Study",),
    "storage.stored_result": ("StoredResult",),
    "stored_results": ("replay",),
    "runs.result": ("RunResult",),
    "runs.run": ("run",),
    "runs.solution": ("Solution",),
    "runs.solve": ("solve", "tuple_sets"),
}


def __getattr__(name: str) -> Any:
    for home, names in _HOMES.items():
        if name in names:
            return getattr(import_module(f"shopsim.{home}"), name)
    raise AttributeError(f"module 'shopsim' has no attribute '{name}'")


def __dir__() -> list[str]:
    return __all__
