"""The stored queue of optimisations. They run one at a time: repairs, then operators', then the rest."""

import logging
import math
from typing import Any

from pydantic import TypeAdapter

from basestation.errors import BusyError, ConflictError, InputError, NotFoundError, StorageError
from basestation.routing import Front, Network, Progress, Route
from basestation.routing.front import PointName, longest_forecast
from basestation.routing.routes import Spares
from basestation.station.downlink.plans import Plan, Source, keeping_spares, make_plan
from basestation.station.mesh.knowledge import Mesh
from basestation.station.planning.search import Task, make_task
from basestation.station.state.context import STATION, Context, Level, listed
from basestation.store import queries
from basestation.store.documents import OptimisationRequest
from basestation.store.records import DocumentRecord, OptimisationRecord

REQUEST = "request"
URGENT_CAUSES = ("failure", "loss")
# A repair waits for an operator's search up to this long. A longer one is started again after it.
SHORT_JOB_SECONDS = 60
# A job that the station has died under this often may be what kills it.
MOST_CRASHES = 3
SPARES = TypeAdapter(dict[str, tuple[tuple[str, ...], ...]])
ROUTES = TypeAdapter(dict[str, list[Route]])

log = logging.getLogger(__name__)


class JobQueue:
    def __init__(self, context: Context, mesh: Mesh) -> None:
        self._context = context
        self._mesh = mesh
        self._last_id = context.database.last_id(OptimisationRecord)
        self.progress: Progress | None = None
        self.active = {
            job.id: job
            for state in ("running", "queued")
            for job in context.database.load(OptimisationRecord, state=state)
        }
        self.newest_front = context.database.latest(OptimisationRecord, state="succeeded", uploaded=False)
        for job in [job for job in self.active.values() if job.state == "running"]:
            job.crashes += 1
            if job.crashes >= MOST_CRASHES:
                self.fail(job.id, f"the station stopped without warning {job.crashes} times while it ran")
            else:
                self.requeue(job.id)

    @property
    def has_queued(self) -> bool:
        return any(job.state == "queued" for job in self.active.values())

    def is_running(self, job_id: int) -> bool:
        """Safe without the station's lock."""
        job = self.active.get(job_id)
        return job is not None and job.state == "running"

    def get(self, job_id: int) -> OptimisationRecord:
        unstored = {job.id: job for job in self._context.writes.unstored(OptimisationRecord)} | self.active
        job = unstored.get(job_id) or self._context.database.latest(OptimisationRecord, id=job_id)
        if job is None:
            raise NotFoundError(f"there is no optimisation {job_id}")
        return job

    def document(self, job_id: int, name: str) -> Any:
        """The names are network, estimates, front (without its routes), routes/POINT and spares/POINT."""
        job = self.get(job_id)
        document = queries.document(self._context.database, job_id, name)
        if document is None:
            raise ConflictError(f"optimisation {job_id} has no {name}: its state is {job.state}")
        return document

    def network(self, job_id: int) -> Network:
        return Network.model_validate(self.document(job_id, "network"))

    def front(self, job_id: int) -> Front:
        """Its points have no routes, which are large and are stored apart."""
        front = self.document(job_id, "front")
        for point in filter(None, (*front["points"], front.get("extra_point"))):
            point["routes"] = {}
        return Front.model_validate(front)

    def routes(self, job_id: int, point: int) -> dict[str, list[Route]]:
        return ROUTES.validate_python(self.document(job_id, f"routes/{point}"))

    def spares(self, job_id: int, point: int) -> Spares:
        return SPARES.validate_python(
            queries.document(self._context.database, job_id, f"spares/{point}") or {}
        )

    def estimates(self, job_id: int) -> Network:
        """What its forecasts are on. The search itself ran on `network`, which may have other costs."""
        document = queries.document(self._context.database, job_id, "estimates")
        return Network.model_validate(document) if document else self.network(job_id)

    def submit(
        self, request: OptimisationRequest, actor: str, cause: str, reason: str, upload: Network | None = None
    ) -> OptimisationRecord:
        context = self._context
        self._check(request, upload is not None, cause)
        request, uploaded = self._completed(request), upload is not None
        job = OptimisationRecord(
            context.next_serial(self._last_id), actor, cause, reason, request, context.clock.time, uploaded
        )
        documents = [queries.pack_document(job.id, "network", upload.to_dict())] if upload else []
        with context.writes.atomically(job, *documents):
            self._note(job, "queued", f"queued: {reason}.", actor=actor)
        self._last_id = job.id
        self.active[job.id] = job
        for other in self.active.values():
            short = other.cause == REQUEST and (other.request.seconds or math.inf) <= SHORT_JOB_SECONDS
            if other.state == "running" and _rank(other) > _rank(job) and not short:
                self.requeue(other.id)
        return job

    def claim(self) -> Task | None:
        """Freeze today's estimates for the next job, and mark it as running."""
        while queued := [job for job in self.active.values() if job.state == "queued"]:
            job = min(queued, key=lambda job: (_rank(job), job.id))
            try:
                task = self._task(job)
            except StorageError:
                raise
            except Exception as error:
                # Left in the queue, it would be tried again at every tick and block all behind it.
                if not isinstance(error, ValueError):
                    log.exception("Optimisation %d could not be prepared", job.id)
                self.fail(job.id, str(error))
                continue
            with self._context.writes.atomically(
                job, queries.pack_document(job.id, "network", task.network.to_dict())
            ):
                job.state, job.started_time = "running", self._context.clock.time
            self.progress = None
            return task
        return None

    def succeed(self, job_id: int, documents: list[DocumentRecord]) -> OptimisationRecord | None:
        """None if it has been cancelled meanwhile."""
        job, context = self.active.get(job_id), self._context
        if job is None:
            return None
        with context.writes.atomically(job, *documents):
            job.state, job.finished_time = "succeeded", context.clock.time
            message = f"found {sum(each.name.startswith('routes/') for each in documents)} points."
            if job.unrouted:
                message += f" It leaves out {listed(job.unrouted)}, with no allowed path to the base."
            self._note(job, "succeeded", message, "warning" if job.unrouted else "info")
        del self.active[job_id]
        if not job.uploaded:
            self.newest_front = job
        return job

    def fail(self, job_id: int, error: str) -> None:
        if job := self.active.pop(job_id, None):
            job.state, job.error, job.finished_time = "failed", error, self._context.clock.time
            self._context.writes.add(job)
            self._note(job, "failed", f"failed: {error}.", "error")

    def requeue(self, job_id: int) -> None:
        if self.is_running(job_id):
            job = self.active[job_id]
            job.state, job.started_time = "queued", None
            self._context.writes.add(job)
            self._note(job, "requeued", "was interrupted, and will run again.")

    def cancel(self, job_id: int, actor: str) -> OptimisationRecord:
        job = self.get(job_id)
        if job.state == "cancelled":
            return job
        if job_id not in self.active:
            raise ConflictError(f"optimisation {job_id} has already ended ({job.state})")
        with self._context.writes.atomically(job):
            job.state, job.finished_time = "cancelled", self._context.clock.time
            self._note(job, "cancelled", "was cancelled.", actor=actor)
        return self.active.pop(job_id)

    def plan(self, job_id: int, wanted: int | PointName) -> Plan:
        if self.get(job_id).uploaded:
            raise ConflictError(f"optimisation {job_id} ran on an uploaded network, not on this mesh")
        front = self.front(job_id)
        if isinstance(wanted, int) and not 0 <= wanted < len(front.all_points):
            last = len(front.all_points) - 1
            raise InputError(f"point: optimisation {job_id} has points 0 to {last}, not {wanted}")
        point = (longest_forecast(front.points) if wanted == "longest-life" else front.choose(wanted)).id
        choice = wanted if isinstance(wanted, str) else None
        source = Source(f"point {point} of optimisation {job_id}", job_id, point, choice)
        plan = make_plan(
            self._context, self._mesh, self.routes(job_id, point), source, self.spares(job_id, point)
        )
        return keeping_spares(self._context, self._mesh.snapshot(), plan)

    def _note(
        self, job: OptimisationRecord, kind: str, text: str, level: Level = "info", actor: str = STATION
    ) -> None:
        message = f"Optimisation {job.id} {text}"
        self._context.note(f"optimisation-{kind}", message, level, actor, optimisation=job.id)

    def _check(self, request: OptimisationRequest, uploaded: bool, cause: str) -> None:
        settings, hello = self._context.settings, self._context.hello
        if (request.seconds or 0) > settings.max_job_seconds:
            raise InputError(f"seconds: at most {settings.max_job_seconds:g} (the max_job_seconds setting)")
        waiting = sum(job.state == "queued" for job in self.active.values())
        if waiting >= settings.max_queued_jobs and cause not in URGENT_CAUSES:
            raise BusyError(
                f"{settings.max_queued_jobs} optimisations are already waiting (the max_queued_jobs setting)"
            )
        if uploaded:
            return
        if hello is None or not self._mesh.snapshot().routable:
            raise ConflictError("no sensor with a path to the base is known yet; wait for discovery")
        if (request.paths or 0) > hello.max_paths:
            raise InputError(f"paths: the nodes can hold at most {hello.max_paths}")

    def _completed(self, request: OptimisationRequest) -> OptimisationRequest:
        settings = self._context.settings
        seconds = request.seconds or (
            None if request.evaluations else min(settings.job_seconds, settings.max_job_seconds)
        )
        floor = (
            self._context.record.policy.min_delivery if request.min_delivery is None else request.min_delivery
        )
        return request.model_copy(
            update={"paths": request.paths or settings.paths, "seconds": seconds, "min_delivery": floor}
        )

    def _task(self, job: OptimisationRecord) -> Task:
        upload = self.network(job.id) if job.uploaded else None
        return make_task(self._context, self._mesh, job, upload)


def _rank(job: OptimisationRecord) -> int:
    return 0 if job.cause in URGENT_CAUSES else 1 if job.cause == REQUEST else 2
