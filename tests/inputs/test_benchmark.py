import pytest

from shopsim import InputError, load_scenario
from tests.shops import data

pytestmark = pytest.mark.filterwarnings("error::shopsim.InputWarning")

EXPECTED = [[{"M1": 5, "M2": 5}, {"M3": 7}], [{"M1": 6, "M2": 6}, {"M3": 8}], [{"M1": 1, "M2": 1}, {"M3": 0}]]


def read(tmp_path, text, name="b.txt"):
    (tmp_path / name).write_bytes(text.encode())
    return load_scenario(tmp_path / name)


def times(scenario):
    return [[operation.times for operation in job.route] for job in scenario.jobs]


@pytest.mark.parametrize(
    "text",
    [
        "3 2\n2 1\n5 6 1\n7 8 0\n",
        "\ufeff3\t2\r\n2\t1\t\r\n\r\n5\t6\t1\t\r\n7\t8\t0",
        "3\n2\n2 1\n5 7\n6 8\n1 0\n",
        "3 3\n2 2 1 5 2 5 1 3 7\n2 2 1 6 2 6 1 3 8\n2 2 1 1 2 1 1 3 0\n",
        "3 3 1.5\n2 2 0 5 1 5 1 2 7\n2 2 0 6 1 6 1 2 8\n2 2 0 1 1 1 1 2 0\n",
    ],
)
def test_each_layout_gives_the_same_shop(tmp_path, text):
    scenario = read(tmp_path, text)
    assert times(scenario) == EXPECTED
    assert ([job.id for job in scenario.jobs], list(scenario.shop.stage)) == (["J1", "J2", "J3"], ["S1", "S2"])


def test_without_a_line_of_machines_each_stage_has_one(tmp_path):
    assert times(read(tmp_path, "2\n2\n5 7\n6 8\n")) == [[{"M1": 5}, {"M2": 7}], [{"M1": 6}, {"M2": 8}]]


def test_flexible_routes_may_skip_stages_and_machines(tmp_path):
    scenario = read(tmp_path, "2 3\n1 1 1 4\n2 2 2 5 3 6 1 1 7\n")
    assert [[m.name for m in stage.machines] for stage in scenario.shop.stages] == [["M2", "M3"], ["M1"]]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("3 2\n2 1\n5 6 1\n7 8\n", "b.txt:4: expected 3 numbers for a stage, but found 2"),
        ("3 2\n2 1\n5 6 x\n7 8 0\n", "b.txt:3: 'x' is not a whole number"),
        ("3 2\n2 0\n5 6 1\n7 8 0\n", "stage 2 has no machine"),
        ("3 2\n0 3 1 4\n1 5 0\n0 7 1 8\n", "b.txt:3: expected pairs of machine and time, but found 3 numbers"),
        ("3 2\n0 3 1 4\n1 5 2 6\n0 7 1 8\n", "b.txt:3: there is no machine 2; the 2 machines are numbered 0 to 1"),
        ("3 2\n0 3 1 4\n1 5 0 6\n", "b.txt:3: expected 3 lines, one per job, but found 2"),
        ("2 2\n2 1 1 3 1 2 4\n2 1 2 3 1 1\n", "b.txt:3: the numbers do not add up to 2 operations"),
        ("9999999 2\n", "at most 1,000,000 jobs"),
        ("3\n", "number of stages"),
    ],
)
def test_a_broken_file_is_refused_with_its_line(tmp_path, text, message):
    with pytest.raises(InputError, match=message):
        read(tmp_path, text)


@pytest.mark.parametrize(
    "text",
    [
        "2 2\n3 1 1 3 1 2 4 1 1 9\n1 1 2 5\n",
        "2 2\n0 3 1 4 0 9\n1 5\n",
        "2 2\n1 3 2 4 1 9\n2 5\n",
    ],
)
def test_routes_may_return_to_a_machine(tmp_path, text):
    assert times(read(tmp_path, text)) == [[{"M1": 3}, {"M2": 4}, {"M1": 9}], [{"M2": 5}]]


def test_a_job_shop_whose_first_line_could_list_machines_per_stage(tmp_path):
    assert times(read(tmp_path, "2 2\n1 5\n0 3 1 4\n")) == [[{"M2": 5}], [{"M1": 3}, {"M2": 4}]]


def test_machines_that_share_operations_are_one_stage_however_often_it_is_visited(tmp_path):
    scenario = read(tmp_path, "1 4\n3 2 1 5 2 6 1 3 7 2 2 8 4 9\n")
    assert [[m.name for m in stage.machines] for stage in scenario.shop.stages] == [["M1", "M2", "M4"], ["M3"]]
    assert [operation.stage for operation in scenario.jobs[0].route] == ["S1", "S2", "S1"]


def test_a_file_that_fits_two_layouts_is_refused_unless_its_name_decides(tmp_path):
    text = "1 3\n1 1 2 4\n"
    with pytest.raises(InputError, match=r"end its name in \.fjs for a flexible job shop, or in \.jss for a job shop"):
        read(tmp_path, text)
    assert times(read(tmp_path, text, "b.fjs")) == [[{"M2": 4}]]
    assert times(read(tmp_path, text, "b.jss")) == [[{"M2": 1}, {"M3": 4}]]


def test_so_is_a_flow_shop_that_could_be_a_flexible_job_shop(tmp_path):
    text = "7 6\n1 2 1 1 2 1\n" + "2 1 1 5 1 2 6\n" * 6
    with pytest.raises(InputError, match=r"in \.hfs for a flow shop with a line per stage, or in \.fjs"):
        read(tmp_path, text)
    assert [len(job.route) for job in read(tmp_path, text, "b.hfs").jobs] == [6] * 7
    assert [len(job.route) for job in read(tmp_path, text, "b.fjs").jobs] == [1, *[2] * 6]


def flexible_route(numbers):
    return [{f"M{next(numbers)}": next(numbers) for _ in range(next(numbers))} for _ in range(next(numbers))]


def job_shop_route(numbers):
    return [{f"M{machine + 1}": next(numbers)} for machine in numbers]


@pytest.mark.parametrize(
    ("folder", "parse"),
    [
        ("brandimarte", flexible_route),
        ("dauzere", flexible_route),
        ("hurink", flexible_route),
        ("unrelated", flexible_route),  # the times of real1 are so short that it could be pairs too
        ("job-shop", job_shop_route),
        ("re-entrant", job_shop_route),
    ],
)
def test_the_public_job_shops_are_read_as_written(folder, parse):
    paths = sorted(data(folder).glob("*.txt"))
    assert paths
    for path in paths:
        lines = path.read_text().strip().splitlines()[1:]
        assert times(load_scenario(path)) == [parse(map(int, line.split())) for line in lines], path.name
