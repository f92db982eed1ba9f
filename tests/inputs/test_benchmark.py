import pytest

from shopsim import InputError, load_scenario

EXPECTED = [[{"M1": 5, "M2": 5}, {"M3": 7}], [{"M1": 6, "M2": 6}, {"M3": 8}], [{"M1": 1, "M2": 1}, {"M3": 0}]]


def read(tmp_path, text):
    (tmp_path / "b.txt").write_bytes(text.encode())
    return load_scenario(tmp_path / "b.txt")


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
        ("2 2\n2 1 1 3 1 2 4\n2 1 2 3 1 1 4\n", "is no flow shop"),
        ("9999999 2\n", "at most 1,000,000 jobs"),
        ("3\n", "number of stages"),
    ],
)
def test_a_broken_file_is_refused_with_its_line(tmp_path, text, message):
    with pytest.raises(InputError, match=message):
        read(tmp_path, text)
