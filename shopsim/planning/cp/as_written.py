"""`--method ipmmpo-cp`: the paper's model on CP-SAT, with no start, no bound and no other help."""

from collections.abc import Callable

from shopsim.planning.cp.improve import adopt, prove
from shopsim.planning.cp.model import Model
from shopsim.planning.incumbent import Incumbent
from shopsim.planning.search.searches import Search, Style


def model_workers(incumbent: Incumbent, count: int, seed: int, facts: dict[str, object]) -> list[Callable[[], None]]:
    style: Style = "jobs" if incumbent.problem.blocking else "unlimited"  # neither can deadlock
    search = Search(incumbent.problem, seed, style=style)
    search.try_classic_starts()  # only to load the kernels that time the model's answers
    search.best()
    model = Model(incumbent.problem)
    facts["variables"], facts["constraints"] = model.size

    def work() -> None:
        with incumbent.stopping(model.stop):
            answer = model.solve(
                lambda found: adopt(incumbent, search, found),
                max_time_in_seconds=max(1e-3, incumbent.left),
                num_workers=count,
                random_seed=seed % 2**31,
            )
        incumbent.raise_bound(answer.bound)
        if answer.proved:  # and yet the solve may not be over, if the plant cannot keep to that optimum
            prove(incumbent, search, incumbent.left, seed % 2**31)

    return [work]
