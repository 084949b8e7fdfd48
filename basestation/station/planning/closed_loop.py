"""Closes the loop: triggers queue optimisations, and the policy weighs each new front."""

from contextlib import suppress
from dataclasses import dataclass, replace
from math import sqrt

from basestation.errors import BusyError, ConflictError
from basestation.routing import link_key
from basestation.station.downlink.deployments import Deployments
from basestation.station.downlink.discovery import Discovery
from basestation.station.downlink.plans import Plan, plan_of_tables
from basestation.station.downlink.probes import Probes
from basestation.station.mesh.knowledge import Mesh
from basestation.station.mesh.snapshot import Snapshot
from basestation.station.planning.job_queue import REQUEST, URGENT_CAUSES, JobQueue
from basestation.station.planning.policy import Verdict, choose, data_warning, gain, judge
from basestation.station.planning.triggers import Triggers, demands
from basestation.station.state.context import STATION, Context, listed
from basestation.store.documents import OptimisationRequest, Policy, Recommendation
from basestation.store.records import OptimisationRecord

POLICY = "policy"
DAY_SECONDS = 86400
# Of the searches that follow a change. The slow ones have waited already.
SUDDEN_CAUSES, SLOW_CAUSES = ("failure", "loss", "new-node"), ("drift", "improvement")
# While data is being lost, a quick repair from the running routes beats a thorough search.
URGENT_SECONDS = 2.0
URGENT_SECONDS_A_SENSOR = 0.02
CUT_SHORT = "the search was cut short, and a longer one may find better routes"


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
        if self._discovery.running or self._probes.sweeping or self._is_held_by_congestion():
            return
        if (job := self._jobs.newest_front) and job.recommendation is None:
            # A crash or a full disk came between the front and its verdict.
            self.weigh(job)
        elif reason := self._triggers.severe_loss():
            self._discovery.start(reason)
        elif self._may_optimise():
            trigger = self._triggers.check(self.automatic, rolling_out=self._deployments.running is not None)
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
            context.record.triggers.improved = context.record.triggers.improved_link = None
        sweeps = False
        try:
            plan, verdict, is_demanded = self._judge(self._jobs.plan(job.id, point), job.cause)
        except ConflictError as error:
            verdict = Verdict(False, str(error).rstrip("."), premature=True)
        else:
            if verdict.deploy and (warning := data_warning(plan.before, plan.after)):
                verdict = Verdict(True, f"{warning}; but {verdict.reason}")
            if verdict.deploy and self.automatic:
                sweeps = not is_demanded and job.cause != "failure" and self._probes.sweep_if_widespread()
                if sweeps:
                    verdict = Verdict(
                        False, "unused links may have changed too, so they are measured first", True
                    )
                else:
                    self._deployments.start(plan, POLICY, verdict.reason, supersede=True)
                    if not is_demanded:
                        self._mesh.links.variation.on_push()
            context.record.triggers.new_aim = False
        if front.cut_short:
            verdict = verdict._replace(reason=f"{verdict.reason}; {CUT_SHORT}")
        job.recommendation = Recommendation(
            point, verdict.deploy, verdict.reason, current.id if current else None
        )
        context.writes.add(job)
        context.save()
        if not (verdict.deploy and self.automatic):
            move = f"deploy point {point} of optimisation {job.id}"
            advice = f"Recommended: {move}" if verdict.deploy else "Keeping the running routes"
            message, actor = f"{advice}. Reason: {verdict.reason}.", POLICY if self.automatic else STATION
            context.note("recommendation", message, actor=actor, optimisation=job.id, point=point)
            self._triggers.weighed(verdict.premature)
        if sweeps:
            context.record.triggers.review_cycle = context.clock.cycle

    def _judge(self, plan: Plan, cause: str) -> tuple[Plan, Verdict, bool]:
        """The plan to go by, the verdict on it, and whether that was demanded rather than weighed."""
        snapshot = self._mesh.snapshot()
        if not snapshot.running_routes:
            return plan, Verdict(True, "no routes are deployed yet"), True
        if all(snapshot.running_tables.get(node) == plan.tables[node] for node in plan.changed):
            return plan, Verdict(False, "the nodes already hold these routes"), False
        if self._context.record.triggers.new_aim:
            return plan, Verdict(True, "the policy has changed"), True
        if self._is_held_by_congestion():
            reason = "the radio channel seems congested, and new routes would not help"
            return plan, Verdict(False, reason, premature=True), False
        verdict, demanded = self._weigh_gain(snapshot, plan, cause), list(demands(snapshot))
        if not demanded:
            return plan, verdict, False
        if not verdict.deploy and not snapshot.forbidden and self.automatic:
            # Only the sensors with no table, or one that a move has made useless, are sent one.
            if verdict.premature:
                self._context.record.triggers.improved = "only the missing routes were sent"
            source = replace(plan.source, description=f"the missing routes from {plan.source.description}")
            kept = {
                node: table
                for node, table in snapshot.running_tables.items()
                if node not in snapshot.displaced
            }
            plan = plan_of_tables(self._context, snapshot, plan.tables | kept, source)
        return plan, Verdict(bool(plan.changed), listed(demanded, "; ")), True

    def _is_held_by_congestion(self) -> bool:
        """Unless tables are missing or forbidden, or probes have shown that a relay has died."""
        links = self._mesh.links
        if not links.congestion.holds_pushes:
            return False
        snapshot = self._mesh.snapshot()
        has_died = any(
            (link := links.records[link_key(relay.id, other)]).down and link.down_cycle >= relay.heard_cycle
            for relay in snapshot.silent_relays
            for other in links.neighbours(relay.id)
        )
        return not has_died and not any(demands(snapshot))

    def _weigh_gain(self, snapshot: Snapshot, plan: Plan, cause: str) -> Verdict:
        clock, waiting_cycle = self._context.clock, self._context.record.triggers.waiting_cycle
        before, after = (
            snapshot.outlook(each, in_the_long_run=True) for each in (snapshot.running_tables, plan.tables)
        )
        assert before and after and plan.before, "both have routes"
        aim, settings = self._aim(), self._context.settings
        daily_gain = gain(aim, before, after, settings.data_worth)
        if snapshot.losing and 0 < daily_gain < gain(aim, plan.before, plan.after, settings.data_worth):
            # The time already allows for a break being mended, so what it loses meanwhile counts in full.
            before, after = plan.before, plan.after
            daily_gain = gain(aim, before, after, settings.data_worth)
        lasted = clock.cycle - (waiting_cycle or clock.cycle)
        variation = self._mesh.links.variation
        cycles = max(variation.lasting_cycles, lasted)
        is_new = cause in SUDDEN_CAUSES or (cause in SLOW_CAUSES and waiting_cycle is not None)
        same_life = replace(after, lifetime_years=before.lifetime_years)
        wins_data = gain(aim, before, same_life, settings.data_worth) > 0
        if self.automatic and is_new and not wins_data:
            # Waiting loses no readings, so the change must also show by its own age that it will last.
            cycles = lasted and sqrt(lasted * cycles)
        days = cycles * clock.cycle_seconds / DAY_SECONDS
        verdict = judge(
            daily_gain, days, plan.cost_of_lifetime, plan.before, plan.after, variation.chance_of_undoing
        )
        broken = f"{listed(snapshot.broken, '; ')}; " if verdict.deploy and snapshot.broken else ""
        return verdict._replace(reason=broken + verdict.reason)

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
        return self.policy.model_copy(
            update={"mode": current.choice if current and current.choice else "knee"}
        )
