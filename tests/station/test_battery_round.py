"""Which sensors a battery round visits."""

from datetime import UTC, datetime, timedelta

from basestation.facade.batteries import JUST_CHANGED_SECONDS, battery_round
from basestation.rehearsal.bench import Bench
from tests.support.networks import network_of

A, B, C, D, E = (f"{number:04x}" for number in range(1, 6))


def test_the_due_and_the_dead_are_listed_but_not_those_on_mains_retired_or_only_cut_off(tmp_path):
    site = network_of("a-base b-base c-b d-base e-base", nodes={"a": {"charge_mah": 4}})
    with Bench(tmp_path, site).discover() as bench:
        inventory = bench.station.mesh.inventory
        today = datetime.fromtimestamp(bench.station.context.clock.time, UTC).date()

        def listed(before):
            return [(stop.node, stop.reason) for stop in battery_round(bench.station, before, UTC).items]

        names = {A: {"name": "Room 10"}, B: {"name": "room 2"}}
        inventory.update(names | {D: {"mains": True}, E: {"retired": True}}, "test")
        inventory.record_battery(A, None, None, "test")
        assert listed(today + timedelta(30)) == [(A, "changed")]
        bench.time_offset += JUST_CHANGED_SECONDS
        bench.run(1)
        (stop,) = battery_round(bench.station, today + timedelta(60), UTC).items
        assert (listed(stop.due), listed(stop.due + timedelta(1))) == ([], [(A, "due")])
        assert [node for node, _ in listed(today + timedelta(99_999))] == [B, A, C]

        bench.simulation.inject("kill-node b")
        bench.run_until(lambda: all(bench.station.mesh.nodes.records[node].silent for node in (B, C)))
        assert listed(today) == [(B, "silent")]
        inventory.record_battery(B, None, None, "test")
        assert listed(today) == [(B, "changed")]
