"""Closes the loop: triggers queue optimisations, and the policy weighs each new front."""

from contextlib import suppress
from typing import Any

from basestation.errors import BusyError, ConflictError
from basestation.station.deployments import Deployments
from basestation.station.discovery import Discovery
from basestation.station.jobs import Jobs, OptimisationRequest
from basestation.station.mesh import Mesh
from basestation.station.plans import Plan
from basestation.station.policy import Policy, Verdict, choose, judge, restrain
from basestation.station.site import STATION, Site
from basestation.station.triggers import Triggers, problems
from basestation.store.records import OptimisationRecord

POLICY = "policy"
# While data is being lost, a quick repair from the running routes beats a thorough search.
URGENT_SECONDS = 2.0
URGENT_SECONDS_A_SENSOR = 0.02


class Autopilot:
    def __init__(
        self, site: Site, mesh: Mesh, discovery: Discovery, jobs: Jobs, deployments: Deployments
    ) -> None:
        self._site = site
        self._mesh = mesh
        self._discovery = discovery
        self._jobs = jobs
        self._deployments = deployments
        self._triggers = Triggers(site, mesh)

    @property
    def policy(self) -> Policy:
        return Policy(**self._site.record.policy)

    @property
    def automatic(self) -> bool:
        return bool(self._site.record.policy.get("mode", "manual") != "manual")

    @property
    def awaiting_decision(self) -> OptimisationRecord | None:
        """The newest front, if it is recommended and nothing from it or after it has been deployed."""
        job, deployment = self._jobs.newest_front, self._deployments.current
        if job is None or not job.recommendation or not job.recommendation["deploy"]:
            return None
        last_deployment = deployment.id if deployment else None
        return job if job.recommendation["after_deployment"] == last_deployment else None

    def set_policy(self, policy: Policy, actor: str) -> None:
        site = self._site
        if policy == self.policy:
            return
        with site.journal.atomically(site.record):
            site.record.policy = policy.model_dump()
            site.note(
                "policy-changed", f"The policy is now {policy.mode}.", actor=actor, **policy.model_dump()
            )
        if self.automatic:
            self.optimise("policy", "the policy has changed")

    def on_cycle(self) -> None:
        if self._discovery.running:
            return
        if reason := self._triggers.severe_loss():
            self._discovery.start(reason)
        elif self._may_optimise():
            trigger = self._triggers.check(self.automatic, rolling_out=self._deployments.running is not None)
            if trigger:
                self.optimise(trigger.cause, trigger.reason, trigger.urgent)

    def optimise(self, cause: str, reason: str, urgent: bool = False) -> None:
        """Queue a job of the station's own, shaped like the one that made the running routes."""
        if any(job.state == "queued" and job.actor == STATION for job in self._jobs.active.values()):
            return
        seconds = min(self._site.settings.job_seconds, self._site.settings.max_job_seconds)
        if urgent:
            seconds = min(
                seconds, max(URGENT_SECONDS, URGENT_SECONDS_A_SENSOR * len(self._mesh.nodes.records))
            )
        with suppress(ConflictError, BusyError):
            self._jobs.submit(OptimisationRequest(seconds=seconds, **self._shape()), STATION, cause, reason)
            self._triggers.answered()

    def weigh(self, job: OptimisationRecord) -> None:
        """Recommend a point of a new front, and under an automatic policy act on it."""
        site, current = self._site, self._deployments.current
        policy = self.policy if self.automatic else self._habit()
        front = self._jobs.document(job.id, "front")
        point = choose(policy, front)
        plan = None
        try:
            plan = self._jobs.plan(job.id, point)
            verdict = self._judge(job, policy, front, plan)
        except ConflictError as error:
            verdict = Verdict(False, str(error).rstrip("."))
        job.recommendation = {
            "point": point,
            **verdict._asdict(),
            "after_deployment": current.id if current else None,
        }
        site.journal.add(job)
        if plan and verdict.deploy and self.automatic:
            self._deployments.start(plan, POLICY, verdict.reason, supersede=True)
            site.record.triggers |= {
                "aim": policy.model_dump(),
                "pushes": [self._recent_pushes() + 1, site.clock.cycle],
            }
            site.save()
            return
        move = f"deploy point {point} of optimisation {job.id}"
        advice = f"Recommended: {move}" if verdict.deploy else "Keeping the running routes"
        actor = POLICY if self.automatic else STATION
        site.note(
            "recommendation",
            f"{advice}. Reason: {verdict.reason}.",
            actor=actor,
            optimisation=job.id,
            point=point,
        )
        self._triggers.weighed()

    def _judge(self, job: OptimisationRecord, policy: Policy, front: dict[str, Any], plan: Plan) -> Verdict:
        if job.cause == "policy" and plan.changed and self._is_new_aim(policy):
            return Verdict(True, "the policy has changed")
        if not self._mesh.picture().running_routes:
            return Verdict(True, "no routes are deployed yet")
        verdict = judge(
            policy, front, plan, list(problems(self._mesh.picture())), self._triggers.lost_delivery()
        )
        return restrain(verdict, plan, self._recent_pushes()) if self.automatic else verdict

    def _recent_pushes(self) -> float:
        pushes, cycle = self._site.record.triggers.get("pushes", (0, 0))
        return float(
            pushes * 0.5 ** ((self._site.clock.cycle - cycle) / self._site.settings.half_life_cycles)
        )

    def _shape(self) -> dict[str, Any]:
        """What was asked of the running routes, but for a hop limit, which could now strand a node."""
        current = self._deployments.current
        job = current and self._site.database.latest(OptimisationRecord, id=current.optimisation)
        if not job:
            return {}
        return {
            "paths": min(job.request["paths"], self._site.gateway.max_paths),
            "min_share": job.request["min_share"],
        }

    def _may_optimise(self) -> bool:
        """Under the manual policy the first routes are the operator's to ask for."""
        return not self._jobs.active and (self.automatic or self._deployments.current is not None)

    def _habit(self) -> Policy:
        """Recommend what the operator chose last time."""
        current = self._deployments.current
        return Policy.model_validate({"mode": current.choice if current and current.choice else "knee"})

    def _is_new_aim(self, policy: Policy) -> bool:
        current = self._deployments.current
        by_policy = current is not None and current.actor == POLICY
        return policy.model_dump() != (
            self._site.record.triggers.get("aim") if by_policy else self._habit().model_dump()
        )
