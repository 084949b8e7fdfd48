"""One trace under four schemes: the closed loop, its first routes left alone, and the two yardsticks."""

from collections.abc import Callable, Mapping
from functools import partial
from typing import Any

from basestation.errors import InputError
from basestation.rehearsal.replay import Result, replay
from basestation.rehearsal.yardsticks import Yardsticks
from basestation.settings import Settings
from basestation.simulator.capacities import check_fits_the_wire
from basestation.store.documents import Policy
from basestation.surveys import Trace

SCHEMES = {
    "closed_loop": "Closed loop",
    "left_alone": "Routes left alone",
    "etx_tree": "ETX tree",
    "limit": "Limit with foresight",
}
# The settings that bear on a rehearsal, by name or by group.
SETTINGS = ("Mesh", "paths")
LEAST_CYCLES = 10


def compare(
    trace: Trace,
    policy: Policy,
    settings: Settings,
    seed: int,
    evaluations: int,
    simulation: Mapping[str, Any],
    on_progress: Callable[[str, float], None],
) -> dict[str, Result]:
    """By the keys of SCHEMES. `on_progress` is told which is being played, and what part of it is done."""
    _check(trace)
    fields = Settings.model_fields.items()
    play = partial(
        replay,
        trace.steps,
        policy,
        seed=seed,
        evaluations=evaluations,
        simulation={**simulation, "table_cost": settings.table_cost},
        settings={
            name: getattr(settings, name) for name, field in fields if {name, field.title} & {*SETTINGS}
        },
        inventory={
            node: {"priority": node in trace.priority, "never_relay": node in trace.never_relay}
            for node in (*trace.priority, *trace.never_relay)
        },
    )
    results = {
        scheme: play(left_alone=scheme == "left_alone", on_progress=partial(on_progress, scheme))
        for scheme in ("closed_loop", "left_alone")
    }
    yardsticks = Yardsticks(trace.steps, trace.never_relay)
    return results | {
        "etx_tree": yardsticks.etx_tree(settings.survey_least_failure),
        "limit": yardsticks.limit(),
    }


def _check(trace: Trace) -> None:
    first = trace.steps[0].network
    for step in trace.steps:
        check_fits_the_wire(step.network)
    if (seconds := sum(step.seconds for step in trace.steps)) < LEAST_CYCLES * first.cycle_seconds:
        raise InputError(
            f"the trace lasts {seconds:g} s, which is under {LEAST_CYCLES} reporting cycles of "
            f"{first.cycle_seconds:g} s; check its times, --step-seconds and --survey-cycle-seconds"
        )
    if not any(first.base in (link.a, link.b) and link.failure < 1 for link in first.links):
        raise InputError(
            f"in the trace's first step no link to the base {first.base!r} works, so there is nothing to "
            "plan on; start the trace later"
        )
