"""Closes the loop: triggers queue optimisations, and the policy weighs each new front."""

from contextlib import suppress
from typing import Any

from basestation.errors import BusyError, ConflictError
from basestation.station.deployments import Deployments
from basestation.station.discovery import Discovery
from basestation.station.jobs import REQUEST, URGENT_CAUSES, Jobs, OptimisationRequest
from basestation.station.mesh import Mesh
from basestation.station.plans import Plan
from basestation.station.policy import Policy, Verdict, choose, judge, restrain
from basestation.station.probes import Probes
from basestation.station.site import STATION, Site
from basestation.station.triggers import Triggers, problems
from basestation.store.records import OptimisationRecord

POLICY = "policy"
# While data is being lost, a quick repair from the running routes beats a thorough search.
URGENT_SECONDS = 2.0
URGENT_SECONDS_A_SENSOR = 0.02


class Autopilot:
    def __init__(
        self,
        site: Site,
        mesh: Mesh,
        discovery: Discovery,
        probes: Probes,
        jobs: Jobs,
        deployments: Deployments,
    ) -> None:
        self._site = site
        self._mesh = mesh
        self._discovery = discovery
        self._probes = probes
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
        # Automating what the operator has been choosing anyway is no reason to send new tables.
        new_aim = policy.mode != "manual" and policy != self._aim()
        with site.journal.atomically(site.record):
            site.record.policy = policy.model_dump()
            site.record.triggers = site.record.triggers | {"new_aim": new_aim}
            site.note(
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
        front = self._jobs.document(job.id, "front")
        point = choose(self._aim(), front)
        if job.cause == REQUEST:
            site.record.triggers.pop("improved", None)
        try:
            plan = self._jobs.plan(job.id, point)
        except ConflictError as error:
            verdict = Verdict(False, str(error).rstrip("."))
        else:
            verdict = self._judge(front, plan)
            if verdict.deploy and self.automatic:
                self._deployments.start(plan, POLICY, verdict.reason, supersede=True)
                site.record.triggers["pushes"] = [self._recent_pushes() + 1, site.clock.cycle]
            site.record.triggers["new_aim"] = False
        job.recommendation = {
            "point": point,
            **verdict._asdict(),
            "after_deployment": current.id if current else None,
        }
        site.journal.add(job)
        site.save()
        if not (verdict.deploy and self.automatic):
            move = f"deploy point {point} of optimisation {job.id}"
            advice = f"Recommended: {move}" if verdict.deploy else "Keeping the running routes"
            message, actor = f"{advice}. Reason: {verdict.reason}.", POLICY if self.automatic else STATION
            site.note("recommendation", message, actor=actor, optimisation=job.id, point=point)
            self._triggers.weighed()

    def _judge(self, front: dict[str, Any], plan: Plan) -> Verdict:
        picture, state = self._mesh.picture(), self._site.record.triggers
        if not picture.running_routes:
            return Verdict(True, "no routes are deployed yet")
        if state.get("new_aim") and plan.changed:
            return Verdict(True, "the policy has changed")
        verdict = judge(self._aim(), front, plan, list(problems(picture)), self._triggers.lost_delivery())
        if not self.automatic or picture.must_be_mended:
            return verdict
        restrained = restrain(verdict, plan, self._recent_pushes())
        if restrained != verdict:
            state["improved"] = "a push was put off, and may be due by now"
        return restrained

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
        busy = any(job.cause in URGENT_CAUSES for job in self._jobs.active.values())
        return not busy and (self.automatic or self._deployments.current is not None)

    def _aim(self) -> Policy:
        """Under the manual policy, whatever kind of point the operator chose last."""
        if self.automatic:
            return self.policy
        current = self._deployments.current
        return Policy.model_validate({"mode": current.choice if current and current.choice else "knee"})
