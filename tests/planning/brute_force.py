"""The optimum of a tiny shop by trying every sequence on every machine. It reads the scenario document itself."""

from functools import cache
from itertools import pairwise, permutations, product


def optimum(document):
    jobs = {job["id"]: job for job in document["jobs"]}
    late = {event["machine"]: event["down_for"] for event in document.get("events", ())}
    best = float("inf")
    for choice in product(*(_stage_sequences(stage, jobs) for stage in document["stages"])):
        ends = _completions([lane for lanes in choice for lane in lanes], jobs, late, document["flow"] == "no-wait")
        if ends is not None:
            best = min(best, _cost(document["objective"], jobs, ends))
    return best


def _stage_sequences(stage, jobs):
    name, machines = stage["name"], [machine["name"] for machine in stage["machines"]]

    @cache
    def times(job):
        time = jobs[job]["times"][name]
        return time["by_machine"] if isinstance(time, dict) else dict.fromkeys(machines, time)

    visitors = [job for job in jobs if name in jobs[job]["times"]]
    return {
        tuple(
            (
                machine,
                tuple(
                    (job, name, times(job)[machine]) for job, own in zip(order, chosen, strict=True) if own == machine
                ),
            )
            for machine in machines
        )
        for order in permutations(visitors)
        for chosen in product(*(times(job) for job in order))
    }


def _completions(lanes, jobs, late, no_wait):
    """Longest paths by Bellman and Ford; None on a positive cycle."""
    start, length, arcs = {}, {}, []
    for machine, lane in lanes:
        for job, stage, time in lane:
            start[job, stage], length[job, stage] = max(jobs[job]["release"], late.get(machine, 0)), time
        arcs += [(a[:2], b[:2], a[2]) for a, b in pairwise(lane)]
    for job in jobs:
        for a, b in pairwise((job, stage) for stage in jobs[job]["times"]):
            arcs += [(a, b, length[a]), *([(b, a, -length[a])] if no_wait else [])]
    for _ in range(len(start) + 1):
        late_arcs = [(a, b, gap) for a, b, gap in arcs if start[b] < start[a] + gap]
        if not late_arcs:
            return {job: max(start[job, s] + length[job, s] for s in jobs[job]["times"]) for job in jobs}
        for a, b, gap in late_arcs:
            start[b] = max(start[b], start[a] + gap)
    return None


def _cost(objective, jobs, ends):
    if objective == "makespan":
        return max(ends.values())
    if objective == "flow-time":
        return sum(end - jobs[job]["release"] for job, end in ends.items())
    return sum(jobs[job]["weight"] * max(0, end - jobs[job].get("due", end)) for job, end in ends.items())
