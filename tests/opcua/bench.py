"""The scenario of the plant that tests of the services share. They may write its tags, and break and repair M."""

from tests.shops import shop

COUNTER, LEVEL, NOTE, PARTS = (f"Plant/Tags/{name}" for name in ("counter", "level", "note", "parts"))
STATE = "Machines/M/State"
BENCH = shop(
    {"S": {"machines": ["M", "N"]}},
    products=[{"name": "p", "times": {"S": 1}}],
    endless=True,
    tags=[
        {"name": "counter", "value": 0},
        {"name": "level", "value": 0, "range": [0, 200], "unit": "bar"},
        {"name": "note", "value": "none"},
        {"name": "parts", "value": 3, "type": "UInt16"},
    ],
)


def numbers(*values):
    return map(float, values)


async def break_and_repair(session, times=1):
    """Each time gives six events: an intervention, machine_down and the alarm; then the same for the repair."""
    for _ in range(times):
        assert await session.call("BreakMachine", "M", 0.0) == await session.call("RepairMachine", "M") == ""
