import json

import jsonschema
import pytest
import yaml

from shopsim import InputError, InputWarning, load_scenario
from shopsim.inputs import limits
from tests.shops import DEMO, ROOT, checked_run, shop

EXAMPLES = sorted((ROOT / "scenarios").glob("*.yaml"))
ONE_STAGE = "stages:\n  - {name: S}\n"


@pytest.fixture
def load(tmp_path):
    def read(text, encoding="utf-8"):
        (tmp_path / "line.yaml").write_bytes(text.encode(encoding))
        return load_scenario(tmp_path / "line.yaml")

    return read


def errors(load, text):
    with pytest.raises(InputError) as raised:
        load(text)
    return [line.partition("line.yaml")[2] for line in str(raised.value).splitlines()]


def test_yaml_does_not_turn_names_and_clock_times_into_numbers(load):
    scenario = load(
        "resolution: 1\ncalendar: {shifts: [{from: 06:00, to: 22:00}]}\n"
        "stages:\n  - {name: on, machines: [NO, 01, 1e3, 010]}\n"
        "jobs:\n  - {id: 007, times: {on: {by_machine: {NO: 010}}}}\n"
    )
    assert list(scenario.shop.machine) == ["NO", "01", "1e3", "010"]
    assert (scenario.jobs[0].id, scenario.jobs[0].route[0].times) == ("007", {"NO": 10})
    assert scenario.shop.timetables()["NO"].finish(1310, 20) == 1440 + 360 + 10


def test_all_errors_are_listed_at_once_with_lines_and_suggestions(load):
    text = """\
flow: nowait
stages:
  - name: lathe
    machnes: 3
    noise: {cv: -1}
    noise: {cv: 1}
products:
  - name: shaft
    times: {late: {dist: unifrom, low: 1, high: 2}}
jobs:
  - {id: A, product: shft, due: 03/04/2026}
events:
  - {at: 1, cancel: B}
"""
    assert errors(load, text) == [
        ":6: noise is already set on line 5",
        ':1: flow cannot be "nowait"; did you mean "no-wait"?',
        ':4: stages.lathe.machnes is not a setting; did you mean "machines"?',
        ":5: stages.lathe.noise.cv must be at least 0, not -1",
        ':9: products.shaft.times.late.dist "unifrom" is not a distribution; did you mean "uniform"?',
        ':9: products.shaft.times.late is not a stage; did you mean "lathe"?',
        ':11: jobs.A.due "03/04/2026" may have the day or the month first; set date_order to dmy or mdy',
        ':11: jobs.A.product "shft" is not a product; did you mean "shaft"?',
        ':13: events.1.cancel "B" is not a job; choose from A',
    ]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "neither a scenario"),
        ("stages:\n\t- name: S\n", ":2: is not valid YAML: a tab"),
        (ONE_STAGE + "format: 2", "reads format 1"),
        (ONE_STAGE + "  - {name: S}", "earlier stage"),
        (ONE_STAGE + "  - {name: T, machines: [A, B, A]}", 'repeats the machine name "A"'),
        (ONE_STAGE + "---\n" + ONE_STAGE, "second document"),
        (ONE_STAGE + "resolution: 0,5", "write decimals with a point"),
        (ONE_STAGE + "timezone: Europe/Berln", 'did you mean "Europe/Berlin"'),
        (ONE_STAGE + "arrivals: {count: 3, between: 1}", "need at least one entry under products"),
        (ONE_STAGE + "jobs: [{id: A, times: {S: .inf}}]", "must be a number"),
        (ONE_STAGE + "jobs: [{id: A, times: {S: 1e30}}]", "beyond the limit"),
        (ONE_STAGE + "jobs: [{id: A, times: {S: 1}, due: 2026-03-04}]", "needs a start"),
        (ONE_STAGE + 'jobs: [{id: "\\e[31m", times: {S: 1}}]', "without control characters"),
        (ONE_STAGE + "calendar: {breaks: [{from: 00:00, to: 24:00}]}", "no working time"),
        (ONE_STAGE + "arrivals: {count: 1000001, between: 1}", "at most 1,000,000"),
        ("stages: [{name: S, machines: 600}, {name: T, machines: 600}]", "limit of 1,000 machines"),
        ("stages: " + "[" * 40 + "]" * 40, "nested more than 32"),
        ("a0: &a0 [x, x]\n" + "".join(f"a{i + 1}: &a{i + 1} [*a{i}, *a{i}]\n" for i in range(30)), "aliases expand"),
    ],
    ids=lambda value: value[-25:],
)
def test_mistakes_and_excesses_are_named(load, text, message):
    assert any(message in line for line in errors(load, text))


def test_a_file_over_the_limit_is_refused_unread(tmp_path):
    with open(tmp_path / "big.yaml", "wb") as file:
        file.truncate(limits.FILE_BYTES + 1)
    with pytest.raises(InputError, match="limit of 100 MB"):
        load_scenario(tmp_path / "big.yaml")


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-be", "utf-32"])
def test_any_unicode_encoding_and_line_end_reads_the_same(load, encoding):
    assert load(DEMO.read_text().replace("\n", "\r\n"), encoding) == load_scenario(DEMO)


@pytest.mark.parametrize(("name", "encoding"), [("Fräse", "cp1252"), ("Фреза", "cp1251")])
def test_a_code_page_is_never_detected_silently(load, name, encoding):
    with pytest.warns(InputWarning, match=f"is read as cp125., which gives '{name}'"):
        assert list(load(f"stages: [{{name: {name}}}]", encoding).shop.stage) == [name]


def test_keywords_may_be_in_any_case_and_damaged_utf8_is_refused(load, tmp_path):
    assert load(DEMO.read_text().replace("minute", "Minute").replace("uniform", "UNIFORM")) == load_scenario(DEMO)
    (tmp_path / "bad.yaml").write_bytes("stages: [{name: Fräse}]\n# ".encode() + b"\xe4")
    with pytest.raises(InputError, match=":2: is not utf-8"):
        load_scenario(tmp_path / "bad.yaml")


@pytest.mark.parametrize(
    ("due", "setting", "tardiness"),
    [("2026-03-03", {}, 0), ("2026-03-03 00:00", {}, 420), ("2026-03-03", {"due_time": "06:30"}, 30)],
)
@pytest.mark.parametrize("by_event", [False, True])
def test_a_due_date_without_a_time_is_the_end_of_that_day(due, setting, tardiness, by_event):
    """The order is done at 07:00 on its due day."""
    terms = {"saw": 60, "release": "2026-03-03 06:00", "due": 0 if by_event else due}
    events = [{"at": 1, "job": "B", "due": due}] * by_event
    document = shop({"saw": 1}, {"B": terms}, start="2026-03-02 06:00", events=events, **setting)
    assert checked_run(document).kpis["max_tardiness"] == tardiness


def test_settings_in_any_case_and_times_with_units_read_like_the_plain_ones(load):
    text = "{}: 2026-03-02\n{}: [{{name: Time, {}: {}, noise: {{cv: {}}}}}]\n"
    text += "jobs: [{{id: A, times: {{Time: {}}}, due: {}}}]\n"
    plain = load(text.format("start", "stages", "setup", 90, 0.2, 20, "2026-03-04"))
    assert load(text.format("Start", "STAGES", "Setup", "1:30", "20%", "1200 s", 20260304)) == plain
    assert load(text.format("start", "stages", "setup", "1.5 h", 0.2, "20 min", "72 h")) == plain


def test_json_with_tabs_and_escapes_is_read(load):
    assert list(load(json.dumps(shop({"S😀": 1}), indent="\t")).shop.stage) == ["S😀"]


def test_an_override_changes_one_place_of_an_alias(tmp_path):
    (tmp_path / "a.yaml").write_text("stages:\n  - &s {name: v1.2, noise: {cv: 1}}\n  - {<<: *s, name: T}\n")
    stages = load_scenario(tmp_path / "a.yaml", {"stages.v1.2.noise.cv": 0.5}).shop.stages
    assert [stage.noise_cv for stage in stages] == [0.5, 1]


def test_the_shipped_json_schema_is_current_and_accepts_the_examples(cli):
    schema = cli("schema").json
    assert schema == json.loads((ROOT / "scenarios" / "scenario.schema.json").read_text())
    for path in EXAMPLES:
        jsonschema.validate(json.loads(json.dumps(yaml.safe_load(path.read_text()), default=str)), schema)
    with pytest.raises(jsonschema.ValidationError):
        jsonschema.validate({"stages": [{"name": "S", "machnes": 1}]}, schema)
