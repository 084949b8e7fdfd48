"""The closed loop's experiments. The tests run them small, and benchmarks/closed_loop.py at full size."""

import math
import random
from typing import NamedTuple

from basestation.rehearsal.bench import Bench
from basestation.routing import optimise
from basestation.routing.network import YEAR_SECONDS
from basestation.simulator import Fault
from basestation.station.mesh.weak_spots import mean_delivery
from basestation.store.documents import Policy
from rigs.truth import best_delivery, true_delivery, without_link

HOUR_CYCLES = 60


class Forecasts(NamedTuple):
    forecast_death_cycle: float
    death_cycle: float
    forecast_lost: float
    lost: int
    # The difference between the last two, over its standard error.
    z: float


class Recovery(NamedTuple):
    before: float
    worst: float
    after: float
    # Of the same policy's point on a fresh front of what truly remains, and of the most reliable paths.
    allowed_by_policy: float
    allowed_at_best: float
    # True delivery at the end of each cycle from the failure on.
    trace: list

    def cycles_to_within_a_point_of(self, allowed):
        """Until it is there for good; None if it never is."""
        short = [cycle for cycle, delivery in enumerate(self.trace) if delivery < allowed - 0.01]
        return None if self.trace[-1] < allowed - 0.01 else max(short, default=-1) + 1


def under_policy(bench, mode="knee"):
    bench.discover().station.closed_loop.set_policy(Policy(mode=mode), "test")
    bench.run_until(lambda: bench.station.deployments.current and not bench.station.deployments.running)


def check_forecasts(folder, network, seed, life_cycles, evaluations, released):
    """Batteries are run down so that one dies in about `life_cycles`. Forecasts are made a fifth in."""
    knee = optimise(network, evaluations=evaluations).choose("knee")
    factor = life_cycles * network.cycle_seconds / YEAR_SECONDS / knee.lifetime_years
    with Bench(folder, network, seed, evaluations, simulation={"released": released}) as bench:
        bench.discover().deploy()
        simulation, station = bench.simulation, bench.station
        for sensor in simulation.nodes.values():
            sensor.charge_uc *= factor
        bench.run(life_cycles / 5)
        snapshot = station.mesh.snapshot()
        death_cycle = (
            bench.cycles + snapshot.years_left[snapshot.first_battery] * YEAR_SECONDS / network.cycle_seconds
        )
        loss = 1 - mean_delivery(snapshot, snapshot.forecast.delivery)
        sent, delivered = simulation.totals.sent, simulation.totals.delivered
        sensors = simulation.nodes.values()
        bench.run_until(lambda: not all(sensor.alive for sensor in sensors), cycles=2 * life_cycles)
        later = simulation.totals.sent - sent
        lost = later - (simulation.totals.delivered - delivered)
        # Both the count and the sample behind the forecast are binomial.
        error = math.sqrt(later * loss * (1 - loss) * (1 + later / sent))
        died = min(sensor.death_cycle for sensor in sensors if not sensor.alive)
        return Forecasts(death_cycle, died, later * loss, lost, (lost - later * loss) / (error or 1))


def kill_busiest_link(folder, network, seed, mode, evaluations, settle_cycles, watch_cycles=60):
    """With released nodes, which lose data until they get new routes."""
    with Bench(folder, network, seed, evaluations, simulation={"released": True}) as bench:
        under_policy(bench, mode)
        bench.run(settle_cycles)
        simulation = bench.simulation
        before, link = true_delivery(simulation), simulation.mesh.busiest_link()
        simulation.inject(Fault("kill-link", link))
        trace = [true_delivery(simulation)]
        for _ in range(watch_cycles):
            bench.run(1)
            trace.append(true_delivery(simulation))
    remaining = without_link(network, *link)
    front = optimise(remaining, seed=seed, evaluations=evaluations)
    messages = sum(node.messages for node in network.sensors)
    routed = sum(node.messages for node in network.sensors if node.id not in front.unrouted)
    allowed = (routed - front.choose(mode).expected_loss) / messages
    return Recovery(before, min(trace), trace[-1], allowed, best_delivery(remaining), trace)


def noisy_spell(bench, hours, seed):
    """Each hour every link's failure rate is drawn afresh around its own, and every sixth one blinks out."""
    rng, simulation = random.Random(seed), bench.simulation
    for hour in range(hours):
        for link in simulation.network.links:
            rate = min(0.9, link.failure * rng.lognormvariate(-0.045, 0.3))
            simulation.inject(Fault("link-failure", (link.a, link.b, rate)))
        if hour % 6 == 5:
            link = rng.choice(simulation.network.links)
            simulation.inject(
                Fault("kill-link", (link.a, link.b), for_seconds=simulation.network.cycle_seconds)
            )
        bench.run(HOUR_CYCLES)
