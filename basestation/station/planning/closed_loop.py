"""Closes the loop: triggers queue optimisations, and the policy weighs each new front."""

from contextlib import suppress
from dataclasses import dataclass, replace

from basestation.errors import BusyError, ConflictError
from basestation.routing import Front
from basestation.station.downlink.deployments import Deployments
from basestation.station.downlink.discovery import Discovery
from basestation.station.downlink.plans import Plan
from basestation.station.downlink.probes import Probes
from basestation.station.mesh.knowledge import Mesh
from basestation.station.planning.job_queue import REQUEST, URGENT_CAUSES, JobQueue
from basestation.station.planning.policy import Verdict, choose, judge, restrain
from basestation.station.planning.triggers import Triggers, problems
from basestation.station.state.context import STATION, Context
from basestation.store.documents import OptimisationRequest, Policy, Recommendation
from basestation.store.records import OptimisationRecord

POLICY = "policy"
# While data is being lost, a quick repair from the running routes beats a thorough search.
URGENT_SECONDS = 2.0
URGENT_SECONDS_A_SENSOR = 0.02


@dataclass
class ClosedLoop:
    _context: Context
    _mesh: Mesh
    _discovery: Discovery
    _probes: Probes
    _jobs: JobQueue
    _deployments: Deployments

    def __post_init__(self) -> None:
        self._triggers = Triggers(self._context, self._mesh)

    @property
    def policy(self) -> Policy:
        return self._context.record.policy

    @property
    def automatic(self) -> bool:
        return self.policy.mode != "manual"

    @property
    def awaiting_decision(self) -> OptimisationRecord | None:
        """The newest front, if it is recommended and nothing from it or after it has been deployed."""
        job, deployment = self._jobs.newest_front, self._deployments.current
        if job is None or not job.recommendation or not job.recommendation.deploy:
            return None
        last_deployment = deployment.id if deployment else None
        return job if job.recommendation.after_deployment == last_deployment else None

    def set_policy(self, policy: Policy, actor: str) -> None:
        context = self._context
        if policy == self.policy:
            return
        # Automating what the operator has been choosing anyway is no reason to send new tables.
        new_aim = policy.mode != "manual" and policy != self._aim()
        with context.writes.atomically(context.record):
            context.record.policy = policy
            context.record.triggers = replace(context.record.triggers, new_aim=new_aim)
            context.note(
                "policy-changed", f"The policy is now {policy.mode}.", actor=actor, **policy.model_dump()
            )
        if self.automatic:
            self.optimise("policy", "the policy has changed")

    def on_cycle(self) -> None:
        if self._discovery.running:
            return
        if (job := self._jobs.newest_front) and job.recommendation is None:
            # A crash or a full disk came between the front and its verdict.
            self.weigh(job)
        elif reason := self._triggers.severe_loss():
            self._discovery.start(reason)
        elif self._may_optimise():
            trigger = self._triggers.check(self.automatic, rolling_out=self._deployments.running is not None)
            if trigger and trigger.cause == "loss":
                self._probes.sweep_if_widespread()
                if self._probes.sweeping:
                    return
            if trigger and (trigger.cause in URGENT_CAUSES or not self._jobs.active):
                self.optimise(trigger.cause, trigger.reason)

    def optimise(self, cause: str, reason: str) -> None:
        """Queue a job of the station's own, shaped like the one that made the running routes."""
        urgent = cause in URGENT_CAUSES
        if not urgent and any(
            job.state == "queued" and job.actor == STATION for job in self._jobs.active.values()
        ):
            return
        seconds = min(self._context.settings.job_seconds, self._context.settings.max_job_seconds)
        if urgent:
            seconds = min(
                seconds, max(URGENT_SECONDS, URGENT_SECONDS_A_SENSOR * len(self._mesh.nodes.records))
            )
        with suppress(ConflictError, BusyError):
            self._jobs.submit(self._request(seconds), STATION, cause, reason)
            self._triggers.answered()

    def weigh(self, job: OptimisationRecord) -> None:
        """Recommend a point of a new front, and under an automatic policy act on it."""
        context, current = self._context, self._deployments.current
        front = self._jobs.front(job.id)
        point = choose(self._aim(), front)
        if job.cause == REQUEST:
            context.record.triggers.improved = None
        try:
            plan = self._jobs.plan(job.id, point)
        except ConflictError as error:
            verdict = Verdict(False, str(error).rstrip("."))
        else:
            verdict = self._judge(front, plan)
            if verdict.deploy and self.automatic:
                self._deployments.start(plan, POLICY, verdict.reason, supersede=True)
                context.record.triggers.pushes = self._recent_pushes() + 1, context.clock.cycle
            context.record.triggers.new_aim = False
        job.recommendation = Recommendation(point, *verdict, current.id if current else None)
        context.writes.add(job)
        context.save()
        if not (verdict.deploy and self.automatic):
            move = f"deploy point {point} of optimisation {job.id}"
            advice = f"Recommended: {move}" if verdict.deploy else "Keeping the running routes"
            message, actor = f"{advice}. Reason: {verdict.reason}.", POLICY if self.automatic else STATION
            context.note("recommendation", message, actor=actor, optimisation=job.id, point=point)
            self._triggers.weighed()

    def _judge(self, front: Front, plan: Plan) -> Verdict:
        snapshot, state = self._mesh.snapshot(), self._context.record.triggers
        if not snapshot.running_routes:
            return Verdict(True, "no routes are deployed yet")
        if state.new_aim and plan.changed:
            return Verdict(True, "the policy has changed")
        verdict = judge(self._aim(), front, plan, list(problems(snapshot)), self._triggers.lost_delivery())
        if not self.automatic or snapshot.must_be_mended:
            return verdict
        restrained = restrain(verdict, plan, self._recent_pushes())
        if restrained != verdict:
            state.improved = "a push was put off, and may be due by now"
        return restrained

    def _recent_pushes(self) -> float:
        pushes, cycle = self._context.record.triggers.pushes
        return float(
            pushes * 0.5 ** ((self._context.clock.cycle - cycle) / self._context.settings.half_life_cycles)
        )

    def _request(self, seconds: float) -> OptimisationRequest:
        """What was asked of the running routes, but for a hop limit, which could now strand a node."""
        current = self._deployments.current
        job = current and self._context.database.latest(OptimisationRecord, id=current.optimisation)
        if not job:
            return OptimisationRequest(seconds=seconds)
        paths = min(job.request.paths or 1, self._context.gateway.max_paths)
        return OptimisationRequest(seconds=seconds, paths=paths, min_share=job.request.min_share)

    def _may_optimise(self) -> bool:
        """Under the manual policy the first routes are the operator's to ask for."""
        busy = any(job.cause in URGENT_CAUSES for job in self._jobs.active.values())
        return not busy and (self.automatic or self._deployments.current is not None)

    def _aim(self) -> Policy:
        """Under the manual policy, whatever kind of point the operator chose last."""
        if self.automatic:
            return self.policy
        current = self._deployments.current
        return Policy.model_validate({"mode": current.choice if current and current.choice else "knee"})
