"""What a valid scenario is warned of, each beside the nearest scenario that is sound."""

import re

import pytest

from tests.shops import routed, shop
from tests.tables import quietly, said

TWO = {"A": {"a": 5, "b": 5, "product": "p"}, "B": {"a": 5, "b": 5, "product": "q"}}
DATED = {"start": "2026-03-02 06:00"}
SHIFTS = [{"days": "mon-fri", "from": "06:00", "to": "14:00"}]
STREAM = {"products": [{"name": "r", "times": {"a": 1}}], "arrivals": {"count": 5, "between": 9}}
PIECES = {"products.r": {"name": "r", "route": [{"stage": "a", "per_piece": 1}]}}


def extra(day):
    return {"calendar": {"shifts": SHIFTS, "extra_shifts": [{"date": day, "from": "08:00", "to": "12:00"}]}}


def dated(due):
    return DATED | {"jobs.A.due": due}


@pytest.mark.parametrize(
    ("sound", "doubtful", "warning"),
    [
        ({}, {"jobs.A.times.b": None, "jobs.B.times.b": None}, "stages.b is on no job's route"),
        ({"jobs.A.progress.step": 2}, {"jobs.B.progress.step": 2}, "stages.a is on no job's route"),
        (
            {"stages.a.machines": ["a-1", "a-2"], "jobs.A.times.a": {"by_machine": {"a-1": 1}}},
            {"jobs.B.times.a": None},
            "has a-2, which",
        ),
        ({"stages.a.setup": 3}, {"jobs.B.product": "p"}, "stages.a.setup never applies"),
        ({"stages.a.setup": {"p": {"q": 1}}}, {"jobs.B.times.a": None}, "stages.a.setup never applies"),
        ({"stages.b.buffer": 1}, {"stages.a.buffer": 1}, "stages.a.buffer has no effect"),
        ({"stages.b.buffer": 1}, {"flow": "no-wait"}, "stages.b.buffer has no effect in a no-wait shop"),
        ({"stages.b.transport": 1}, {"stages.a.transport": 1}, "stages.a.transport has no effect"),
        ({"stages.b.transport.a": 1}, {"stages.b.transport.b": 1}, "no job comes here from b"),
        ({}, {"stages.a.machines.1.set_up_for": "p"}, "set_up_for has no effect, as a has no setup"),
        ({"stages.a.setup": 3}, {"stages.a.machines.1.set_up_for": "P"}, 'no product or family.*did you mean "p"'),
        (
            {"stages.a.setup": 3, "stages.a.machines.1.set_up_for": "q"},
            {"jobs.A.progress.machine": "a-1"},
            'set_up_for has no effect, as a-1 is running a job of "p"',
        ),
        ({"stages.a.noise.cv": "20%"}, {"stages.a.noise.cv": 20}, "noise.cv is 20, .* write 0.2"),
        ({}, {"jobs.A.times.a": {"dist": "normal", "mean": 5, "cv": 15}}, "jobs.A.times.a.cv is 15"),
        ({"stages.a.breakdowns": {"between": "8 h", "repair": 30}}, {"stages.a.breakdowns.between": 8}, "in one unit"),
        (STREAM | {"arrivals.due_factor": 2}, {"arrivals.due_factor": 0.2}, "due_factor is below 1"),
        (STREAM, {"arrivals.quantity": 5}, "arrivals.quantity has no effect"),
        (STREAM | PIECES | {"arrivals.quantity": 5}, {"arrivals.quantity": None}, "each order is one piece"),
        (STREAM | PIECES | {"arrivals.quantity": 8}, {"arrivals.quantity": 18}, "^a is overloaded at 200%"),
        ({"jobs.A.due": 99}, {"jobs.A.due": None, "objective": "weighted-tardiness"}, "no order has a due date"),
        (dated("2026-03-04 08:00"), dated("2025-03-04 08:00"), 'job "A" is due before the start'),
        (dated("2026-03-04 08:00"), dated("2062-03-04 08:00"), 'job "A" is due more than 5 years after'),
        ({"jobs.A.due": 50}, {"jobs.A.release": 60}, 'job "A" is due before its release'),
        (
            DATED | {"calendar.holidays": ["2026-05-01"]},
            {"calendar.holidays": ["2025-05-01"]},
            "all lie before the start",
        ),
        (DATED | extra("2026-03-07"), extra("2026-03-06"), "extra_shifts.1 has no effect"),
        (DATED | extra("2026-03-07"), extra("2026-02-28"), "extra_shifts.1 lies before the start"),
        ({"jobs.A.times.a": 5000}, {"jobs.A.times.a": 100231}, 'job "A" takes 70 days at a'),
        ({"jobs.A.times.a": 5.1}, {"jobs.A.times.a": 0.4}, 'resolution 1 is too coarse for the time of job "A" at a'),
        ({"jobs.A.quantity": 1}, {"jobs.A.quantity": 500}, 'no time of job "A" depends on its quantity of 500'),
        ({}, {"jobs.B.product": "P"}, '"p" and "P" differ only in letter case or spacing'),
        ({}, {"jobs.B.id": "a"}, "they are read as different orders"),
        ({"jobs.A.progress": "done"}, {"events": [{"at": 1, "cancel": "A"}]}, "A is finished before the start"),
        ({"jobs.A.progress": "done"}, {"jobs.B.progress": "Done"}, "the shop is empty"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_warning_comes_with_its_cause_and_not_without(sound, doubtful, warning):
    document = shop({"a": 1, "b": 1}, TWO)
    assert quietly(document, sound).warnings == ()
    assert any(re.search(warning, own) for own in quietly(document, sound | doubtful).warnings)


def test_a_warning_names_its_line(tmp_path):
    (tmp_path / "s.yaml").write_text(
        "stages:\n  - name: saw\n    noise: {cv: 20}\njobs:\n  - {id: A, times: {saw: 1}, due: -5}\n"
    )
    assert [text.removeprefix(f"{tmp_path}/")[:9] for text in quietly(tmp_path / "s.yaml").warnings] == [
        "s.yaml:3:",
        "s.yaml:5:",
    ]


def test_work_that_is_due_is_held_against_the_hours_until_then():
    jobs = {name: {"S": 400, "due": "2026-03-03 08:00"} for name in "AB"} | {
        "stock": {"S": 9000, "due": "2026-06-30 14:00"}
    }
    document = shop({"S": 1}, jobs, calendar={"shifts": SHIFTS}, **DATED)
    assert said(quietly(document)) == (
        "S is overloaded until 2026-03-03 08:00, so some orders will be late: "
        f"800 minutes of work are due, and {8 * 60 + 2 * 60} are available"
    )
    assert quietly(document, {"stages.S.machines": 2}).warnings == ()
    assert "and 720 are available" in said(
        quietly(document, {"stages.S.machines": 2, "stages.S.machines.2.down_until": 600})
    )


def test_work_without_a_due_date_overloads_nothing():
    assert quietly(shop({"S": 1}, {"A": {"S": 30, "due": 60}, "stock": {"S": 400}})).warnings == ()


def test_a_machine_is_overloaded_by_the_work_that_only_it_can_do():
    jobs = {name: [("S", {"by_machine": {"BIG": 40}}), {"due": 60}] for name in "AB"} | {"C": [("S", 1)]}
    assert said(quietly(routed({"S": {"machines": ["BIG", "small"]}}, jobs))).startswith(
        "BIG, with the work that only it"
    )
