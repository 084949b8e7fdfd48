import json

import pytest

from basestation.errors import InputError, UserError
from basestation.simulator import Runner, Simulation
from firmware_protocol.packets import Neighbours, Report, Survey
from tests.support.live_link import Host, eventually, simulating
from tests.support.meshes import BASE, A, B, C, commit_downlink, diamond, downlink, table_downlinks

FLAT_OUT = 1e9


@pytest.fixture
def link(tmp_path):
    return tmp_path / "gateway"


def connected_at_the_start(host, runner):
    """Returns the drops from before the host was listening."""
    host.reaches("connected")
    eventually(lambda: host.uplinks)
    return runner.simulation.totals.dropped


def test_flat_out_a_listening_host_loses_nothing_and_an_absent_one_does(link):
    with simulating(simulation=Simulation(diamond(), queue=300), link=link, speed=FLAT_OUT) as runner:
        totals = runner.simulation.totals
        with Host(link) as host:
            dropped = connected_at_the_start(host, runner)
            eventually(lambda: len(host.uplinks) > 5000)
            assert totals.dropped == dropped
        eventually(lambda: totals.dropped > dropped)


def test_a_host_that_is_slow_to_release_holds_the_mesh_up_and_is_still_answered(link):
    simulation = Simulation(diamond(), queue=300)
    with simulating(simulation=simulation, link=link, speed=FLAT_OUT) as runner, Host(link) as host:
        dropped = connected_at_the_start(host, runner)
        eventually(lambda: len(host.uplinks) > 600)
        host.releases = False
        eventually(lambda: simulation.mesh.gateway.link.queued >= 225)
        host.driver.send(downlink([A], Survey(A, 1, 10, neighbour=C)))
        eventually(lambda: host.packets(Neighbours))
        assert simulation.totals.dropped == dropped


def test_flat_out_a_table_can_be_committed_and_the_state_file_is_ahead_of_each_report(link, tmp_path):
    state, seen = tmp_path / "state.json", {}

    class Watching(Host):
        def on_events(self, events):
            self.uplinks.clear()
            super().on_events(events)
            for report in self.packets(Report, C):
                if report.table_hash and report.on_trial not in seen:
                    seen[report.on_trial] = json.loads(state.read_text())["nodes"]["0003"]
                    self.driver.send(commit_downlink([A, C], report))

    with simulating(link=link, speed=FLAT_OUT, state=state) as runner, Watching(link) as host:
        assert json.loads(state.read_text())["nodes"]["0003"]["routes"] == []
        host.reaches("connected")
        eventually(lambda: runner.simulation.mesh.gateway.link.queued < 200)
        for fragment in table_downlinks([A, C], {(B, BASE): 1}, trial_cycles=10):
            host.driver.send(fragment)
        eventually(lambda: len(seen) == 2)
        eventually(lambda: json.loads(state.read_text())["nodes"]["0003"]["traffic"][0]["sent"] > 100)
    assert seen[True]["routes"] == seen[False]["routes"] == [{"path": ["0003", "0002", "0000"], "share": 1}]
    assert (seen[True]["on_trial"], seen[False]["on_trial"]) == (True, False)
    assert list(tmp_path.iterdir()) == [state]


def test_an_unplugged_tcp_port_returns_at_the_same_address():
    with simulating(tcp="127.0.0.1:0") as runner, Host(runner.url) as host:
        host.reaches("connected")
        runner.inject("unplug for=0.2")
        eventually(lambda: host.driver.status().reconnections == 1)


def test_a_stale_symlink_is_replaced_but_nothing_else_is(link):
    link.symlink_to("gone")
    with Runner(Simulation(diamond()), link=link):
        assert link.is_char_device()
    assert not link.is_symlink()
    link.write_text("notes")
    with pytest.raises(InputError, match="not a symlink"), Runner(Simulation(diamond()), link=link):
        pass
    assert link.read_text() == "notes"


def test_a_tcp_port_in_use_is_a_clear_error():
    with Runner(Simulation(diamond()), tcp="127.0.0.1:0") as first:
        second = Runner(Simulation(diamond()), tcp=first.url.removeprefix("socket://"))
        with pytest.raises(UserError, match="cannot listen"), second:
            pass
