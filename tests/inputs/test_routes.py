"""Routes, shuffles and shared machines in a scenario file."""

import json

import pytest

from shopsim import InputError, InputWarning, load_scenario, run
from shopsim.inputs.scenario.document import read_order

STAGES = [{"name": "lathe", "machines": ["L1", "L2"]}, {"name": "mill", "machines": ["M1", "L2"]}]
ROUTE = [
    {"stage": "mill", "time": 4},
    {"stage": "lathe", "time": {"by_machine": {"L1": 5}}},
    {"stage": "mill", "time": {"by_machine": {"M1": 6}}},
]
OPERATIONS = (("mill", {"M1": 4, "L2": 4}), ("lathe", {"L1": 5}), ("mill", {"M1": 6}))
FAILING = {"between": 90, "repair": 10}
DAYS = {"shifts": [{"from": "06:00", "to": "18:00"}]}


def load(**keys):
    return load_scenario({"resolution": 1, "stages": STAGES} | keys)


def test_listed_rush_and_added_orders_may_have_a_route():
    scenario = load(jobs=[{"id": "A", "route": ROUTE}], events=[{"at": 3, "rush": {"id": "B", "route": ROUTE}}])
    (added,) = read_order(json.dumps({"id": "C", "route": ROUTE, "shuffle": True}), scenario)
    assert [(tuple(step[:2] for step in job.route), job.shuffle) for job in (*scenario.jobs, added)] == [
        (OPERATIONS, False),
        (OPERATIONS, False),
        (OPERATIONS, True),
    ]


def test_a_job_runs_its_products_route():
    scenario = load(products=[{"name": "p", "route": ROUTE}], jobs=[{"id": "A", "product": "p"}])
    done = run(scenario, "fifo", link="direct").operations
    assert list(zip(done.stage, done.end, strict=True)) == [("mill", 4), ("lathe", 9), ("mill", 15)]


@pytest.mark.parametrize(
    ("own", "shuffled"),
    [
        ({}, True),
        ({"shuffle": False}, False),
        ({"route": ROUTE}, False),
        ({"times": {"mill": 1}}, False),
        ({"times": {"mill": 1}, "shuffle": True}, True),
    ],
)
def test_a_products_shuffle_comes_with_its_route_unless_the_job_says_otherwise(own, shuffled):
    product = {"name": "p", "times": {"lathe": 1, "mill": 2}, "shuffle": True}
    assert load(products=[product], jobs=[{"id": "A", "product": "p", **own}]).jobs[0].shuffle is shuffled


@pytest.mark.parametrize(
    ("product", "message"),
    [
        ({}, "products.p needs times or a route"),
        ({"route": ROUTE, "times": {"mill": 1}}, "products.p has both route and times"),
        ({"route": []}, "products.p.route must not be empty"),
        ({"route": ["mill"]}, "products.p.route.1 must be a mapping"),
        ({"route": [{"stage": "mill"}]}, "products.p.route.1 needs a time"),
        ({"route": [*ROUTE, {"stage": "mil", "time": 1}]}, 'route.4.stage "mil" is not a stage; did you mean "mill"'),
        ({"route": [{"stage": "mill", "time": {"by_machine": {"L1": 1}}}]}, "L1 is not a machine of mill"),
        ({"route": [{"stage": "mill", "time": 1, "speed": 2}]}, "route.1.speed is not a setting"),
        ({"route": ROUTE, "shuffle": "often"}, 'shuffle must be true or false, not "often"'),
    ],
)
def test_mistakes_in_a_route_are_named(product, message):
    with pytest.raises(InputError, match=message):
        load(products=[{"name": "p", **product}])


def test_a_job_cannot_have_both_route_and_times():
    with pytest.raises(InputError, match=r"jobs\.A has both route and times"):
        load(jobs=[{"id": "A", "route": ROUTE, "times": {"mill": 1}}])


def test_a_plain_transport_is_from_every_other_stage_and_a_mapping_from_any():
    stages = [{"name": "a", "transport": 2}, {"name": "b", "transport": {"b": 3, "c": 4}}, {"name": "c"}]
    assert [stage.transport for stage in load(stages=stages).shop.stages] == [{"b": 2, "c": 2}, {"b": 3, "c": 4}, {}]


def sharing(first=(), first_own=(), later=(), later_own=()):
    """A shop whose machine X serves two stages, each with settings of the stage and of X's own mapping."""
    return load(
        stages=[
            {"name": "a", "machines": [{"name": "X", **dict(first_own)}], **dict(first)},
            {"name": "b", "machines": ["Y", {"name": "X", **dict(later_own)}], **dict(later)},
        ]
    ).shop


@pytest.mark.filterwarnings("error:.*is not applied")
@pytest.mark.parametrize("setting", [{"breakdowns": FAILING}, {"calendar": DAYS}])
class TestSharedMachine:
    @pytest.mark.parametrize("first", ["first", "first_own"])
    @pytest.mark.parametrize("later", [(), ("later",), ("later_own",)])
    def test_it_is_one_value_which_a_later_stage_may_repeat(self, setting, first, later):
        shop = sharing(**dict.fromkeys((first, *later), setting))
        assert shop.stages[0].machines[0] is shop.stages[1].machines[1]
        assert getattr(shop.machine["X"], *setting) is not None

    def test_another_description_of_its_own_is_an_error(self, setting):
        with pytest.raises(InputError, match=r'stages\.b\.machines\.X\.\w+ cannot be set differently.*stage "a"'):
            sharing(later_own=setting)

    def test_a_later_stages_setting_passes_it_over_with_a_warning(self, setting):
        with pytest.warns(InputWarning, match=r"stages\.b\.\w+ is not applied to X"):
            shop = sharing(later=setting)
        assert [getattr(shop.machine[name], *setting) is None for name in "XY"] == [True, False]
