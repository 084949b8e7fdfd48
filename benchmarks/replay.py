"""Replays measured links as they changed, under four ways of routing. Run by benchmarks.closed_loop."""

import gzip

from basestation.rehearsal.bench import Bench
from basestation.routing import Constraints, Route
from basestation.routing.baselines import braided, least_cost_tree
from basestation.routing.network import YEAR_SECONDS
from basestation.simulator import Fault
from basestation.station.downlink.plans import Source, make_plan
from basestation.store.documents import Policy
from basestation.surveys import SurveyOptions, SurveyRule, read_survey
from rigs.truth import best_delivery

HEADINGS = ["Trace", "Routing", "Delivery", "Life (years)", "Life, reconfiguration aside", "Pushes", "Tables"]
# Every measured link exists in the simulator, however weak. Choosing among them is the station's work.
EVERY_LINK = SurveyOptions(base="0", rule=SurveyRule(most_failure=0.999))
# Both traces were measured this many minutes a step, and a cycle is a minute.
TUTORNET_STEP_CYCLES = 15
GRENOBLE_STEP_CYCLES = 151
DAY_CYCLES = 1440


def rows(field_data, seed, evaluations, scratch):
    surveys = field_data / "surveys"
    tutornet = [_network((surveys / f"tutornet-{number}.csv").read_bytes()) for number in (1, 2, 3)]
    traces = {
        "tutornet, as measured": (tutornet, TUTORNET_STEP_CYCLES),
        "tutornet, a day a step": (tutornet, DAY_CYCLES),
        "grenoble, as measured": (_rounds(surveys / "grenoble.k7.gz"), GRENOBLE_STEP_CYCLES),
    }
    for trace, (steps, cycles) in traces.items():
        for routing in ("least-cost tree", "braided", "knee, left alone", "knee, closed loop"):
            with Bench(scratch(), steps[0], seed, evaluations) as bench:
                _set_up(bench, routing)
                yield trace, routing, *_replay(bench, steps, cycles)
        best = sum(map(best_delivery, steps)) / len(steps)
        yield trace, "each step's most reliable paths", f"{best:.1%}", "", "", "", ""


def _network(data):
    return read_survey(data, "trace", EVERY_LINK).network


def _rounds(path):
    """A round ends when the channels start over."""
    header, columns, *lines = gzip.decompress(path.read_bytes()).decode().splitlines()
    rounds, last_channel = [], float("inf")
    for line in lines:
        channel = int(line.split(",")[3])
        if channel < last_channel:
            rounds.append([header, columns])
        rounds[-1].append(line)
        last_channel = channel
    return [_network("\n".join(lines).encode()) for lines in rounds]


def _set_up(bench, routing):
    """All four plan on the same discovery, and keep off the same weak links."""
    station = bench.discover().station
    if routing.startswith("knee"):
        bench.deploy()
    else:
        snapshot, gateway = station.mesh.snapshot(), station.context.gateway
        constraints = Constraints(max_hops=gateway.max_hops, banned_links=frozenset(snapshot.too_weak))
        scheme = (braided if routing == "braided" else least_cost_tree)(snapshot.network, constraints)
        routes = {node: _largest(table, gateway.max_paths) for node, table in scheme.items()}
        station.deployments.start(
            make_plan(station.context, station.mesh, routes, Source(routing)), "test", routing
        )
        bench.finish_deployment()
    if routing.endswith("closed loop"):
        station.context.record.policy = Policy(mode="knee")
    else:
        # Without a station nothing is probed or repaired. The simulator counts what reaches the gateway.
        bench.crash()


def _largest(table, count):
    kept = sorted(table, key=lambda route: -route.share)[:count]
    return [Route(path=route.path, share=route.share / sum(each.share for each in kept)) for route in kept]


def _replay(bench, steps, cycles):
    """Life is the least, over the nodes, of their charge over what they used during the replay."""
    simulation, totals = bench.simulation, bench.simulation.totals
    sensors = list(simulation.nodes.values())
    charges = [sensor.charge_uc for sensor in sensors]
    sent, delivered, tables, started = totals.sent, totals.delivered, totals.tables_accepted, bench.seconds
    epochs = [{sensor.keeper.flash.epoch} for sensor in sensors]
    surveys = totals.surveys
    for step in steps:
        simulation.inject(Fault("replace-links", (step,)))
        for _ in range(cycles):
            bench.run(1)
            for sensor, seen in zip(sensors, epochs, strict=True):
                seen.add(sensor.keeper.flash.epoch)
    years = (bench.seconds - started) / YEAR_SECONDS
    used = [charge - sensor.charge_uc for charge, sensor in zip(charges, sensors, strict=True)]
    discoveries = len(bench.events("discovery-started")) - 1 if bench.is_up else 0
    assert discoveries or totals.surveys == surveys, (
        "a node was surveyed on its own, which is not accounted for"
    )
    fees = [
        sensor.capacity_uc
        * ((len(seen) - 1) * simulation.world.table_cost + discoveries * simulation.world.survey_cost)
        for sensor, seen in zip(sensors, epochs, strict=True)
    ]
    life = min(charge / spent for charge, spent in zip(charges, used, strict=True)) * years
    bare = (
        min(charge / max(1.0, spent - fee) for charge, spent, fee in zip(charges, used, fees, strict=True))
        * years
    )
    pushes = len(bench.events("deployment-started")) - 1 if bench.is_up else 0
    delivery = (totals.delivered - delivered) / (totals.sent - sent)
    note = f" and {discoveries} discoveries" if discoveries else ""
    return f"{delivery:.1%}", f"{life:.3f}", f"{bare:.3f}", f"{pushes}{note}", totals.tables_accepted - tables
