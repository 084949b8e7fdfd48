"""The stored queue of optimisations. They run one at a time: repairs, then operators', then the rest."""

import logging
import math
from typing import Any, Literal, Self

from pydantic import BaseModel, ConfigDict, Field, model_validator

from basestation.errors import BusyError, ConflictError, InputError, NotFoundError, StorageError
from basestation.routing import Network, Progress, Route
from basestation.station.mesh import Mesh
from basestation.station.plans import Choice, Plan, Source, make_plan
from basestation.station.site import Site, listed
from basestation.station.solver import Task
from basestation.station.tasks import make_task
from basestation.store import queries
from basestation.store.records import DocumentRecord, OptimisationRecord

REQUEST = "request"
URGENT_CAUSES = ("failure", "loss")
# A repair waits for an operator's search up to this long. A longer one is started again after it.
SHORT_JOB_SECONDS = 60
# A job that the station has died under this often may be what kills it.
MOST_CRASHES = 3

log = logging.getLogger(__name__)


class OptimisationRequest(BaseModel):
    model_config = ConfigDict(extra="forbid", allow_inf_nan=False, strict=True)

    paths: int | None = Field(
        default=None, ge=1, le=4, description="Paths a node. Default: the paths setting"
    )
    seconds: float | None = Field(
        default=None, gt=0, description="Search time. Default: the job_seconds setting"
    )
    evaluations: int | None = Field(default=None, ge=1, le=10**9, description="Stop after this many instead")
    method: Literal["guided", "paper"] = "guided"
    seed: int = Field(default=0, ge=0, lt=2**32)
    points: int = Field(default=50, ge=2, le=200, description="Most points on the front")
    min_share: float = Field(default=0.0, ge=0, le=0.5, description="Least share of each of a node's paths")
    max_hops: int | None = Field(
        default=None, ge=1, le=255, description="Default, and at most: what the nodes can hold"
    )
    warm_start: bool = Field(
        default=True, description="Start from the running routes, and prefer to keep them"
    )

    @model_validator(mode="after")
    def _check_budget(self) -> Self:
        if self.seconds is not None and self.evaluations is not None:
            raise ValueError("give seconds or evaluations, not both")
        return self


class Jobs:
    def __init__(self, site: Site, mesh: Mesh) -> None:
        self._site = site
        self._mesh = mesh
        self._last_id = site.database.last_id(OptimisationRecord)
        self.progress: Progress | None = None
        self.active = {
            job.id: job
            for state in ("running", "queued")
            for job in site.database.load(OptimisationRecord, state=state)
        }
        self.newest_front = site.database.latest(OptimisationRecord, state="succeeded", uploaded=False)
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
        unstored = {job.id: job for job in self._site.journal.unstored(OptimisationRecord)} | self.active
        job = unstored.get(job_id) or self._site.database.latest(OptimisationRecord, id=job_id)
        if job is None:
            raise NotFoundError(f"there is no optimisation {job_id}")
        return job

    def document(self, job_id: int, name: str) -> Any:
        """The names are network, front (without its routes) and routes/POINT."""
        job = self.get(job_id)
        document = queries.document(self._site.database, job_id, name)
        if document is None:
            raise ConflictError(f"optimisation {job_id} has no {name}: its state is {job.state}")
        return document

    def routes(self, job_id: int, point: int) -> dict[str, list[Route]]:
        return {
            node: [Route(path=tuple(route["path"]), share=route["share"]) for route in table]
            for node, table in self.document(job_id, f"routes/{point}").items()
        }

    def submit(
        self, request: OptimisationRequest, actor: str, cause: str, reason: str, upload: Network | None = None
    ) -> OptimisationRecord:
        site = self._site
        self._check(request, upload is not None, cause)
        job = OptimisationRecord(
            self._last_id + 1,
            actor,
            cause,
            reason,
            self._completed(request),
            site.clock.time,
            upload is not None,
        )
        documents = [queries.pack_document(job.id, "network", upload.to_dict())] if upload else []
        with site.journal.atomically(job, *documents):
            site.note(
                "optimisation-queued",
                f"Optimisation {job.id} queued: {reason}.",
                actor=actor,
                optimisation=job.id,
            )
        self._last_id = job.id
        self.active[job.id] = job
        for other in self.active.values():
            short = other.cause == REQUEST and (other.request["seconds"] or math.inf) <= SHORT_JOB_SECONDS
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
            with self._site.journal.atomically(
                job, queries.pack_document(job.id, "network", task.network.to_dict())
            ):
                job.state, job.started_time = "running", self._site.clock.time
            self.progress = None
            return task
        return None

    def succeed(self, job_id: int, documents: list[DocumentRecord]) -> OptimisationRecord | None:
        """None if it has been cancelled meanwhile."""
        job, site = self.active.get(job_id), self._site
        if job is None:
            return None
        with site.journal.atomically(job, *documents):
            job.state, job.finished_time = "succeeded", site.clock.time
            message = f"Optimisation {job.id} found {len(documents) - 1} points."
            if job.unrouted:
                message += f" It leaves out {listed(job.unrouted)}, with no allowed path to the base."
            site.note(
                "optimisation-succeeded", message, "warning" if job.unrouted else "info", optimisation=job.id
            )
        del self.active[job_id]
        if not job.uploaded:
            self.newest_front = job
        return job

    def fail(self, job_id: int, error: str) -> None:
        if job := self.active.pop(job_id, None):
            job.state, job.error, job.finished_time = "failed", error, self._site.clock.time
            self._site.journal.add(job)
            self._site.note(
                "optimisation-failed", f"Optimisation {job.id} failed: {error}.", "error", optimisation=job.id
            )

    def requeue(self, job_id: int) -> None:
        if self.is_running(job_id):
            job = self.active[job_id]
            job.state, job.started_time = "queued", None
            self._site.journal.add(job)
            message = f"Optimisation {job.id} was interrupted, and will run again."
            self._site.note("optimisation-requeued", message, optimisation=job.id)

    def cancel(self, job_id: int, actor: str) -> OptimisationRecord:
        job = self.get(job_id)
        if job.state == "cancelled":
            return job
        if job_id not in self.active:
            raise ConflictError(f"optimisation {job_id} has already ended ({job.state})")
        with self._site.journal.atomically(job):
            job.state, job.finished_time = "cancelled", self._site.clock.time
            self._site.note(
                "optimisation-cancelled",
                f"Optimisation {job_id} was cancelled.",
                actor=actor,
                optimisation=job_id,
            )
        return self.active.pop(job_id)

    def plan(self, job_id: int, wanted: int | Choice) -> Plan:
        if self.get(job_id).uploaded:
            raise ConflictError(f"optimisation {job_id} ran on an uploaded network, not on this mesh")
        front = self.document(job_id, "front")
        points = front["points"]
        named = {
            "knee": front["knee"],
            "longest-life": 0,
            "most-robust": min(points, key=lambda p: p["fragility"])["id"],
        }
        point: int = named[wanted] if isinstance(wanted, str) else wanted
        if not 0 <= point < len(points):
            raise InputError(f"point: optimisation {job_id} has points 0 to {len(points) - 1}, not {point}")
        choice = wanted if isinstance(wanted, str) else None
        source = Source(f"point {point} of optimisation {job_id}", job_id, point, choice)
        return make_plan(self._site, self._mesh, self.routes(job_id, point), source)

    def _check(self, request: OptimisationRequest, uploaded: bool, cause: str) -> None:
        settings, hello = self._site.settings, self._site.hello
        if (request.seconds or 0) > settings.max_job_seconds:
            raise InputError(f"seconds: at most {settings.max_job_seconds:g} (the max_job_seconds setting)")
        waiting = sum(job.state == "queued" for job in self.active.values())
        if waiting >= settings.max_queued_jobs and cause not in URGENT_CAUSES:
            raise BusyError(
                f"{settings.max_queued_jobs} optimisations are already waiting (the max_queued_jobs setting)"
            )
        if uploaded:
            return
        if hello is None or not self._mesh.picture().routable:
            raise ConflictError("no sensor with a path to the base is known yet; wait for discovery")
        if (request.paths or 0) > hello.max_paths:
            raise InputError(f"paths: the nodes can hold at most {hello.max_paths}")

    def _completed(self, request: OptimisationRequest) -> dict[str, Any]:
        settings = self._site.settings
        seconds = request.seconds or (
            None if request.evaluations else min(settings.job_seconds, settings.max_job_seconds)
        )
        return request.model_dump() | {"paths": request.paths or settings.paths, "seconds": seconds}

    def _task(self, job: OptimisationRecord) -> Task:
        upload = Network.model_validate(self.document(job.id, "network")) if job.uploaded else None
        return make_task(self._site, self._mesh, job, upload)


def _rank(job: OptimisationRecord) -> int:
    return 0 if job.cause in URGENT_CAUSES else 1 if job.cause == REQUEST else 2
