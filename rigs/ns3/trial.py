"""A site's life on ns-3, a stage at a time. Each stage gives its figures as lines of text."""

from collections.abc import Iterator
from statistics import fmean, median

from basestation.rehearsal.bench import ACTOR
from basestation.store.documents import Policy
from firmware_protocol.detours import RELAY_CYCLES
from rigs.ns3.bench import RadioBench
from rigs.ns3.mesh import CYCLE_SECONDS

HOUR_CYCLES = 60
MOST_DISCOVERY_CYCLES = 600
# Time for a reading that was held to arrive after all.
GRACE_CYCLES = 20


def discovery(bench: RadioBench) -> Iterator[str]:
    found = bench.station.discovery
    cycles = bench.run_until(lambda: found.latest and not found.running, MOST_DISCOVERY_CYCLES)
    snapshot, estimates = bench.station.mesh.snapshot(), bench.sound_link_estimates()
    depth = max(map(len, snapshot.downlink_paths.values())) - 1
    yield (
        f"Discovery: {cycles * CYCLE_SECONDS / 60:.1f} minutes, {len(snapshot.routable)} of "
        f"{len(bench.mesh.sensors)} sensors, {len(found.latest.missing)} missing, {depth} hops deep, "
        f"serial link lost {len(bench.events('gateway-lost'))} times"
    )
    yield (
        f"The {len(estimates)} links that truly lose under 1%: estimated at {median(estimates):.2%} "
        f"at the median, {max(estimates):.1%} at most"
    )


def without_tables(bench: RadioBench) -> Iterator[str]:
    yield f"An hour with no tables: {_delivery(bench, HOUR_CYCLES)}"


def first_tables(bench: RadioBench) -> Iterator[str]:
    bench.station.closed_loop.set_policy(Policy(mode="knee"), ACTOR)
    bench.run_until(lambda: bench.station.deployments.current)
    start, deployment = bench.seconds, bench.finish_deployment()
    yield f"The knee's tables: {deployment.state} in {bench.seconds - start:.0f} s"
    # Until then, those that relayed before the tables still listen as relays.
    bench.run(RELAY_CYCLES)


def quiet_spell(bench: RadioBench, hours: float) -> Iterator[str]:
    before, pushes = bench.mesh.meters(), _pushes(bench)
    delivery = _delivery(bench, hours * HOUR_CYCLES)
    after, forecast = bench.mesh.meters(), bench.station.mesh.snapshot().held_outlook
    probes = (after.probes - before.probes) / (after.frames - before.frames)
    yield f"{hours:g} quiet hours: {delivery}, forecast {forecast.delivery:.3%}"
    yield f"Meanwhile: {_pushes(bench) - pushes} pushes, and probes were {probes:.2%} of frames"

    on, relayed = bench.radio_on(before), bench.relayed()
    relays = [on[node] for node in relayed] or [0]
    leaves = [part for node, part in on.items() if node not in relayed]
    yield (
        f"Radio on: {median(relays):.2%} of the time at the median relay, {max(relays):.2%} at the busiest"
        + (f", {median(leaves):.2%} at the median leaf" if leaves else "")
    )
    true, years = bench.true_years(before), bench.forecast_years()
    errors = sorted(years[node] / true[node] - 1 for node in true)
    yield (
        f"First battery: forecast {min(years.values()):.3g} years, by the radio's states "
        f"{min(true.values()):.3g}. Each node's forecast is off by {errors[0]:+.1%} to {errors[-1]:+.1%}, "
        f"{median(map(abs, errors)):.1%} at the median"
    )


def all_boot(bench: RadioBench) -> Iterator[str]:
    pushes = _pushes(bench)
    bench.mesh.boot(bench.mesh.addresses)
    delivery = _delivery(bench, HOUR_CYCLES)
    told = "found" if bench.events("congestion") else "not found"
    yield f"The hour after all boot at once: {delivery}, {_pushes(bench) - pushes} pushes, congestion {told}"


def busiest_relay_dies(bench: RadioBench) -> Iterator[str]:
    for relay, _ in bench.relayed().most_common(1):
        pushes = _pushes(bench)
        bench.mesh.kill(relay)
        delivery = _delivery(bench, HOUR_CYCLES)
        yield f"The hour after the busiest relay dies: {delivery}, {_pushes(bench) - pushes} pushes"


def table_cost(bench: RadioBench) -> Iterator[str]:
    """What a rollout adds to the time that radios are on, with the relaying of the tables and the answers."""
    bench.station.closed_loop.set_policy(Policy(mode="manual"), ACTOR)
    bench.run(RELAY_CYCLES)
    job, idle = bench.optimise(), bench.mesh.meters()
    bench.run(10)
    usual, before = fmean(bench.radio_on(idle).values()), bench.mesh.meters()
    if tables := len(bench.station.jobs.plan(job, "most-robust").changed):
        bench.deploy(job, "most-robust")
        extra = fmean(bench.radio_on(before).values()) - usual
        seconds = extra * (bench.seconds - before.seconds) * len(bench.mesh.sensors) / tables
        yield f"A table: {seconds * 1000:.0f} ms of radio, in the mean of {tables}"


def _delivery(bench: RadioBench, cycles: float) -> str:
    start = bench.seconds
    bench.run(cycles + GRACE_CYCLES)
    stored, taken = bench.delivery(start, start + cycles * CYCLE_SECONDS)
    return f"{stored} of {taken} reports arrived ({stored / max(taken, 1):.3%})"


def _pushes(bench: RadioBench) -> int:
    return len(bench.events("deployment-started"))


def whole_life(bench: RadioBench, hours: float) -> Iterator[str]:
    yield from discovery(bench)
    yield from without_tables(bench)
    yield from first_tables(bench)
    yield from quiet_spell(bench, hours)
    yield from busiest_relay_dies(bench)
    yield from all_boot(bench)
    if bench.mesh.firmware == "sleeping":
        yield from table_cost(bench)
