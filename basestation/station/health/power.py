"""Batteries that are running out or draining too fast, and gauges that cannot be believed."""

from collections.abc import Container, Iterator

from basestation.routing.network import YEAR_SECONDS
from basestation.station.health.problems import Problem, duration
from basestation.station.mesh.snapshot import Snapshot

# Time enough to order batteries and arrange a visit.
LOW_BATTERY_YEARS = 30 / 365.25
# Of the model's drain.
FAST_DRAIN = 3.0
# A problem that stands ends only when its figure is this much better, so that it does not come and go.
RELIEF = 1.5
RECORD_IT = "record the change with New battery in the console, or `basestation nodes new-battery`"


def problems_of(snapshot: Snapshot, node: str, standing: Container[str]) -> Iterator[Problem]:
    charge, life, subject = snapshot.charges.get(node), snapshot.lives.get(node), (node,)
    if charge is None:
        return
    if not charge.full_mah:
        cause, evidence = f"Node {node} gives no size for its battery.", "So its life cannot be forecast."
        advice = "Give the size with Edit in the console, or `basestation nodes set --battery-mah`."
        yield Problem("gauge", subject, cause, evidence, advice)
        return
    left = f"{charge.part_left:.0%}"

    def relief(kind: str) -> float:
        return RELIEF if f"{kind}:{node}" in standing else 1.0

    if life and life.soonest_years < LOW_BATTERY_YEARS * relief("battery"):
        is_counted = charge.gauge in ("flat", "empty", "none")
        lasts = duration(life.years * YEAR_SECONDS)
        evidence = f"{'Judging by its traffic, about' if is_counted else 'About'} {left} is left"
        evidence += f", which should last {lasts}." if life.years * YEAR_SECONDS >= 3600 else "."
        if node in snapshot.spent:
            evidence += " New routes could not save it, so it is left out of the network's lifetime."
        advice = (
            f"Replace it, and {RECORD_IT}."
            if is_counted
            else "Replace it. The station will notice the new one."
        )
        yield Problem(
            "battery", subject, f"The battery of {node} may run out within 30 days.", evidence, advice
        )
    if life and (factor := snapshot.drain_factor(node)) >= FAST_DRAIN / relief("battery-drain"):
        yield Problem(
            "battery-drain",
            subject,
            f"The battery of {node} drains {factor:,.0f} times as fast as its traffic explains.",
            f"Its gauge shows {left} left, which will last {duration(life.years * YEAR_SECONDS)}.",
            "It may be failing to sleep. Restart it, and look for damp or a faulty cell.",
        )
    if charge.gauge == "empty":
        yield Problem(
            "gauge",
            subject,
            f"The battery gauge of {node} reads empty, yet the node still reports.",
            f"Judging by its traffic, {left} is left. Forecasts use that figure.",
            f"Either the gauge has failed or the battery is about to. If you replace it, {RECORD_IT}.",
        )
    elif charge.gauge == "flat":
        yield Problem(
            "gauge",
            subject,
            f"The battery gauge of {node} does not move.",
            f"Judging by its traffic, {left} is left. Forecasts use that figure.",
            f"This is usual for lithium cells. When you replace the battery, {RECORD_IT}.",
            level="info",
        )
