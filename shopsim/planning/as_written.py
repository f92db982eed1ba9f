"""`--method ipmmpo-cp`: the paper's model on CP-SAT, with no start, no bound and no other help."""

from collections.abc import Callable

from shopsim.planning.cp_model import Model
from shopsim.planning.cp_search import adopt
from shopsim.planning.race import Race
from shopsim.planning.search import Search, starting_points


def model_workers(race: Race, count: int, seed: int, facts: dict[str, object]) -> list[Callable[[], None]]:
    search = Search(race.problem, seed)
    with race.compiling():
        search.decode(starting_points(search)[0])  # only to load the decoder, which moves answers to the left
    model = Model(race.problem)
    facts["variables"], facts["constraints"] = model.size

    def work() -> None:
        race.brakes[model.stop] = lambda: False
        answer = model.solve(
            lambda found: adopt(race, search, found),
            max_time_in_seconds=max(1e-3, race.left),
            num_workers=count,
            random_seed=seed % 2**31,
        )
        race.raise_bound(answer.bound)

    return [work]
