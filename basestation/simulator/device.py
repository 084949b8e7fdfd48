"""What the gateway and the sensors have in common: booting, numbering packets and answering surveys."""

from abc import ABC, abstractmethod

from basestation.simulator.radio import Edge, Radio
from basestation.simulator.world import World
from firmware_protocol.packets import EVERY_NODE, Neighbours, NodePacket, Origin, ProbeResult, Survey

WRAP = 2**32
# Everything that wraps does so soon after boot, so that no station can pass a test without handling it.
FIRST_SEQUENCE = WRAP - 20
# A survey of every neighbour takes this long, and costs the world's `survey_cost`, at this many probes.
FULL_PROBES = 400
SURVEY_SECONDS = (1.0, 3.0)
LINK_PROBE_SECONDS = (0.1, 0.3)
NEIGHBOURS_BYTES = 20
PROBE_RESULT_BYTES = 11


class Device(Radio, ABC):
    def __init__(self, address: int, world: World) -> None:
        super().__init__(address)
        self.world = world
        self.boot_id = world.rng.getrandbits(16)
        self.capacity_uc = 0.0
        self._sequence = FIRST_SEQUENCE
        # The last survey of every neighbour (True) and of one (False): what it asked, and what it found.
        self._surveys: dict[bool, tuple[tuple[int, int], list[ProbeResult] | None]] = {}

    @abstractmethod
    def send_by_fallback(self, packet: NodePacket) -> None: ...

    @abstractmethod
    def describe(self) -> None: ...

    def restart(self) -> None:
        self.boot_id = (self.boot_id + 1) & 0xFFFF
        self._sequence = FIRST_SEQUENCE
        self._surveys = {}
        if not self.alive:
            self.alive = True
            self.world.air.forget_routes()

    def next_origin(self) -> Origin:
        self._sequence += 1
        return Origin(self.address, self.boot_id, (self._sequence - 1) % WRAP)

    def survey(self, survey: Survey) -> None:
        full, asked = survey.neighbour == EVERY_NODE, (survey.round, survey.neighbour)
        last_asked, results = self._surveys.get(full, (None, None))
        if asked == last_asked:
            if results is not None:
                self._answer(survey, results)
            return
        self._surveys[full] = asked, None
        boot_id = self.boot_id
        seconds = self.world.rng.uniform(*LINK_PROBE_SECONDS)
        if full:
            seconds = max(seconds, self.world.rng.uniform(*SURVEY_SECONDS) * survey.probes / FULL_PROBES)

        def finish() -> None:
            if not self.alive or boot_id != self.boot_id:
                return
            found = (self._probe_all if full else self._probe_one)(survey, seconds)
            if self._surveys[full][0] == asked:
                self._surveys[full] = asked, found
            self._answer(survey, found)

        self.world.obey_after(seconds, finish)

    def _probe_all(self, survey: Survey, seconds: float) -> list[ProbeResult]:
        # A roll call measures nothing.
        self.world.totals.surveys += survey.probes > 1
        self.spend(self.world.survey_cost * self.capacity_uc * survey.probes / FULL_PROBES)
        results = (self._probe(edge, survey.probes, seconds) for edge in self.edges.values())
        return sorted(result for result in results if result.failed < result.sent)

    def _probe_one(self, survey: Survey, seconds: float) -> list[ProbeResult]:
        self.world.totals.link_probes += 1
        edge, probes = self.world.air.edge(self, survey.neighbour), survey.probes
        self.spend(probes * edge.tx_uc)
        if edge.receiver.alive:
            edge.receiver.spend(probes * edge.rx_uc)
        return [self._probe(edge, probes, seconds)]

    def _probe(self, edge: Edge, probes: int, seconds: float) -> ProbeResult:
        """The probes were spread evenly over the `seconds` that the survey took."""
        if not edge.receiver.alive:
            failed = probes
        elif edge.outages:
            failed = edge.outages.lost_probes(probes, seconds, self.world.timeline.seconds)
        else:
            failed = int(self.world.samples.binomial(probes, edge.failure))
        return ProbeResult(
            edge.receiver.address, edge.profile or 0, probes, failed, edge.tx_effort, edge.rx_effort
        )

    def _answer(self, survey: Survey, results: list[ProbeResult]) -> None:
        if survey.neighbour == EVERY_NODE:
            self.describe()
        start = 0
        while self.alive:
            hops = len(self.world.air.fallback_route(self) or ())
            end = start + min((self.world.room(hops) - NEIGHBOURS_BYTES) // PROBE_RESULT_BYTES, 255)
            part = tuple(results[start:end])
            self.send_by_fallback(
                Neighbours(self.next_origin(), survey.round, survey.neighbour, len(results), part)
            )
            if end >= len(results):
                return
            start = end
