"""Random shops whose orders are split into lots."""

import random

from tests.shops import coupled, mixed_shop


def in_lots(document, seed, most=4):
    """The first order gets up to so many lots, as do half of the others. The last lot is often smaller."""
    r = random.Random(f"lots {seed}")
    for job in document["jobs"]:
        if "times" in job:
            job["route"] = [{"stage": stage, "time": time} for stage, time in job.pop("times").items()]
        if job is document["jobs"][0] or r.random() < 0.5:
            job |= {"quantity": r.randint(3, 2 * most), "lot": 2}
            r.choice(job["route"])["per_piece"] = r.choice([1, 2])
    return document


def shop_with_lots(seed, most=4, disturbed=False, jobs=4):
    """With any routes, setups, buffers, calendars and objective; every second has crews, batches or assemblies."""
    document = mixed_shop(seed, disturbed=disturbed, jobs=jobs)
    return in_lots(coupled(document, seed, chance=disturbed) if seed % 2 else document, seed, most)


def saw(*orders, machines=1, **settings):
    """One stage that takes a minute a piece. Each order is an id and its terms."""
    return {
        "stages": [{"name": "saw", "machines": machines}],
        "products": [{"name": "pin", "route": [{"stage": "saw", "per_piece": 1}]}],
        "jobs": [{"id": name, "product": "pin", **terms} for name, terms in orders],
        **settings,
    }


def cost_by_order(document, completions):
    """The objective, from the completions of the jobs, which are called A or A/1."""
    orders, ends = {job["id"]: job for job in document["jobs"]}, {}
    for job, end in completions.items():
        order = job.partition("/")[0]
        ends[order] = max(end, ends.get(order, 0))
    if document["objective"] == "makespan":
        return max(ends.values())
    if document["objective"] == "flow-time":
        return sum(end - orders[name].get("release", 0) for name, end in ends.items())
    return sum(orders[name].get("weight", 1) * max(0, end - orders[name].get("due", end)) for name, end in ends.items())
