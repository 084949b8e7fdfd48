"""Advice for the live mesh: the task that a search would have, with the sizes of the batteries."""

from collections.abc import Callable
from dataclasses import dataclass

from basestation.errors import ConflictError
from basestation.routing import RoutingError
from basestation.routing.advice.model import Advice, AdviceRequest
from basestation.station.mesh.knowledge import Mesh
from basestation.station.planning.search import SolverError, Task, make_task
from basestation.station.state.context import STATION, Context
from basestation.store.documents import OptimisationRequest
from basestation.store.records import OptimisationRecord


@dataclass(frozen=True, slots=True)
class AdviceTask:
    request: AdviceRequest
    search: Task
    full_mah: dict[str, float]
    unrouted: tuple[str, ...]


def make_advice_task(context: Context, mesh: Mesh, request: AdviceRequest) -> AdviceTask:
    snapshot = mesh.snapshot()
    if not snapshot.routable:
        raise ConflictError("no sensor with a path to the base is known yet; wait for discovery")
    rules = OptimisationRequest(min_delivery=context.record.policy.min_delivery, warm_start=False)
    # Never queued or stored: it only gives the advice the network and the rules of any other search.
    job = OptimisationRecord(0, STATION, "", "", rules, context.clock.time, False)
    search = make_task(context, mesh, job, None)
    full_mah = {node: snapshot.capacity_mah(node) for node in snapshot.routable}
    return AdviceTask(request, search, full_mah, tuple(job.unrouted))


def find_advice(task: AdviceTask, should_stop: Callable[[], bool]) -> Advice:
    from basestation.routing.advice.ranking import advise
    from basestation.routing.real_costs import with_retries
    from basestation.routing.relay_costs import with_relay_costs

    search = task.search
    try:
        advice = advise(
            with_retries(with_relay_costs(search.network, search.constraints)),
            search.constraints,
            task.request,
            forecast_on=search.estimates,
            full_mah=task.full_mah,
            should_stop=should_stop,
        )
    except RoutingError as error:
        raise SolverError(str(error)) from None
    return advice.model_copy(update={"unrouted": task.unrouted})
