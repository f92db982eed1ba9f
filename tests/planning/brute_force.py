"""The optimum of a tiny shop by trying every sequence on every machine. It reads the scenario document itself."""

from itertools import combinations, pairwise, permutations, product

from shopsim import Dispatch, RunError, load_scenario
from shopsim.domain import events as ev
from shopsim.plant.plant import Plant
from tests.lots import cost_by_order


def optimum(document):
    """By longest paths, for shops without setups, buffers, transport and calendars."""
    jobs = _jobs(document)
    late = {event["machine"]: event["down_for"] for event in document.get("events", ())}
    routes, no_wait = _routes(document), document["flow"] == "no-wait"
    completions = (_longest_paths(sequences, routes, jobs, late, no_wait) for sequences in _all_sequences(routes))
    return min(cost_by_order(document, ends) for ends in completions if ends)


def optimum_of_coupled(document):
    """With crews, batches, assemblies, setups and transport, but no buffers or calendars.

    It tries every order in which loads can begin, each as early as its jobs, its machine and the next person allow.
    """
    jobs, stages = _jobs(document), {own["name"]: own for own in document["stages"]}
    routes = _routes(document)

    def family(name, step):
        return jobs[name]["route"][step].get("family", jobs[name]["product"])

    def ready(name, ends):
        if not ends[name]:
            return max([jobs[name]["release"], *(ends[part][-1] for part in jobs[name].get("after", ()))])
        before, stage = (routes[name][len(ends[name]) + offset][0] for offset in (-1, 0))
        return ends[name][-1] + stages[stage].get("transport", 0) * (before != stage)

    def loads(ends):
        unfinished = [name for name in jobs if len(ends[name]) < len(routes[name])]
        free = [name for name in unfinished if not set(jobs[name].get("after", ())) & set(unfinished)]
        for load in (load for size in (1, 2, 3) for load in combinations(free, size)):
            steps = [(*routes[name][len(ends[name])], family(name, len(ends[name]))) for name in load]
            stage, times, kind = steps[0]
            if len(load) <= stages[stage].get("batch", 1) and all(own[::2] == (stage, kind) for own in steps):
                for machine in (name for name in times if all(name in own[1] for own in steps)):
                    yield load, stages[stage], kind, machine, max(own[1][machine] for own in steps)

    def best(ends, machines, people):
        costs = []
        for load, stage, kind, machine, time in loads(ends):
            free, mounted = machines.get(machine, (0, kind))
            setup = stage.get("setup", 0) if mounted != kind else 0
            setup = setup[mounted][kind] if isinstance(setup, dict) else setup
            start, later = max(free, *(ready(name, ends) for name in load)), people
            if (crew := stage.get("crew")) and (setup or crew["for"] == "all"):
                first, *others = sorted(people[crew["name"]])
                start = max(start, first)
                later = people | {crew["name"]: [*others, start + setup + time * (crew["for"] == "all")]}
            end = start + setup + time
            costs.append(
                best(ends | {name: [*ends[name], end] for name in load}, machines | {machine: (end, kind)}, later)
            )
        return min(costs) if costs else cost_by_order(document, {name: own[-1] for name, own in ends.items()})

    return best(
        {name: [] for name in jobs}, {}, {crew["name"]: [0] * crew["size"] for crew in document.get("crews", ())}
    )


def optimum_in_the_plant(document):
    """By giving every set of sequences to the plant, behind the work that is running."""
    scenario, costs = load_scenario(document), []
    first = {job.id: job.steps_done + job.running for job in scenario.jobs}
    routes = {job.id: job.route[first[job.id] :] for job in scenario.jobs}
    for sequences in _all_sequences(routes):
        if _is_circular(_arcs(sequences, routes)):
            continue
        plant = Plant(scenario, 0)
        plant.run_until(0)
        for machine, sequence in sequences.items():
            for job, step in sequence:
                assert plant.execute(Dispatch(job, routes[job][step][0], machine, step=first[job] + step + 1)) == ""
        try:
            while not plant.finished and plant.floor.now < 5000:
                plant.advance()
        except RunError:
            continue
        if plant.finished:
            ends = {event.job: event.time for event in plant.journal if event.kind == ev.JOB_COMPLETED}
            costs.append(cost_by_order(document, ends))
    return min(costs)


def _jobs(document):
    """By id, with a job for each lot, which has its own times and waits for all lots of its parts."""

    def lots(order):
        quantity, size = order.get("quantity", 1), order.get("lot", order.get("quantity", 1))
        sizes = [min(size, quantity - done) for done in range(0, quantity, size)]
        return {f"{order['id']}/{number}": pieces for number, pieces in enumerate(sizes, 1)}

    def for_pieces(step, pieces):
        time, more = step["time"], pieces * step.get("per_piece", 0)
        if isinstance(time, dict):
            return step | {"time": {"by_machine": {name: fixed + more for name, fixed in time["by_machine"].items()}}}
        return step | {"time": time + more}

    orders = {order["id"]: order for order in document["jobs"]}
    return {
        name: order
        | {"route": [for_pieces(step, pieces) for step in order.get("route", ())]}
        | {"after": [lot for part in order.get("after", ()) for lot in lots(orders[part])]}
        for order in orders.values()
        for name, pieces in lots(order).items()
    }


def _routes(document):
    """By job, a list of (stage, times by machine)."""
    machines = {stage["name"]: [machine["name"] for machine in stage["machines"]] for stage in document["stages"]}

    def route(job):
        steps = job.get("route") or [{"stage": stage, "time": time} for stage, time in job["times"].items()]
        for stage, time in ((step["stage"], step["time"]) for step in steps):
            yield stage, time["by_machine"] if isinstance(time, dict) else dict.fromkeys(machines[stage], time)

    return {name: list(route(job)) for name, job in _jobs(document).items()}


def _all_sequences(routes):
    """Each is a mapping of machines to their operations (job, step) in order."""
    operations = [(job, step) for job, route in routes.items() for step in range(len(route))]
    for chosen in product(*(routes[job][step][1] for job, step in operations)):
        work = {
            machine: [op for op, own in zip(operations, chosen, strict=True) if own == machine] for machine in chosen
        }
        orders = [[order for order in permutations(own) if _keeps_routes(order)] for own in work.values()]
        yield from (dict(zip(work, sequences, strict=True)) for sequences in product(*orders))


def _keeps_routes(order):
    return all(one[0] != other[0] or one[1] < other[1] for i, one in enumerate(order) for other in order[i + 1 :])


def _arcs(sequences, routes):
    along_routes = [((job, step - 1), (job, step)) for job, route in routes.items() for step in range(1, len(route))]
    return along_routes + [pair for sequence in sequences.values() for pair in pairwise(sequence)]


def _is_circular(arcs):
    while sources := {tail for tail, _ in arcs} - {head for _, head in arcs}:
        arcs = [arc for arc in arcs if arc[0] not in sources]
    return bool(arcs)


def _longest_paths(sequences, routes, jobs, late, no_wait):
    """Completions by Bellman and Ford; None on a deadlock or a positive cycle."""
    start, length, order = {}, {}, _arcs(sequences, routes)
    for machine, sequence in sequences.items():
        for job, step in sequence:
            start[job, step] = max(jobs[job]["release"], late.get(machine, 0))
            length[job, step] = routes[job][step][1][machine]
    arcs = [(tail, head, length[tail]) for tail, head in order]
    if no_wait:
        arcs += [((job, step), (job, step - 1), -length[job, step - 1]) for job, step in start if step]
        # A machine is empty only once its job has been taken by the next.
        handovers = [((job, step + 1), head) for own in sequences.values() for (job, step), head in pairwise(own)]
        order += [(onward, head) for onward, head in handovers if onward in start and onward != head]
    if _is_circular(order):
        return None
    for _ in range(len(start) + 1):
        late_arcs = [(a, b, gap) for a, b, gap in arcs if start[b] < start[a] + gap]
        if not late_arcs:
            return {job: start[job, len(route) - 1] + length[job, len(route) - 1] for job, route in routes.items()}
        for a, b, gap in late_arcs:
            start[b] = max(start[b], start[a] + gap)
    return None
