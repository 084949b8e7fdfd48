"""Kills a busy station at random moments, and checks that whatever it had acknowledged is still there."""

import random
import threading
from collections import Counter

import httpx

from basestation.routing.generate import random_network
from rigs.ledger import LedgerRig, stored_readings
from rigs.processes import wait_for

SENSORS = 8
# A small queue makes the station store and acknowledge many times a second.
GATEWAY_QUEUE = 64


class Operator:
    """Makes changes as fast as it can. For each that succeeds it keeps a check to make after the kill."""

    def __init__(self, rng, front):
        self._rng = rng
        self._front = front
        self.checks = []

    def work(self, api):
        for change in (self._make_token, self._revoke_token, self._rename, self._cancel_job, self._deploy):
            self.checks.append(change(api))

    def _make_token(self, api):
        made = api.call("POST", "/tokens", {"name": "kept"})

        def check(api):
            assert api.get("/whoami", headers=_as(made)).status_code == 200
            api.call("DELETE", f"/tokens/{made['id']}")

        return check

    def _revoke_token(self, api):
        made = api.call("POST", "/tokens", {"name": "revoked"})
        api.call("DELETE", f"/tokens/{made['id']}")

        def check(api):
            assert api.get("/whoami", headers=_as(made)).status_code == 401

        return check

    def _rename(self, api):
        number = len(self.checks)
        api.call("PATCH", "/nodes/0001", {"name": str(number)})

        def check(api):
            # A later change may have been stored just before the kill, and never answered.
            assert int(api.read("/nodes/0001")["name"]) >= number

        return check

    def _cancel_job(self, api):
        job = api.call("POST", "/optimisations", {"seconds": 1})["id"]
        api.call("POST", f"/optimisations/{job}/cancel")

        def check(api):
            assert api.read(f"/optimisations/{job}")["state"] == "cancelled"

        return check

    def _deploy(self, api):
        point = self._rng.choice(["knee", "longest-life", "most-robust"])
        body = {"optimisation": self._front, "point": point, "supersede": True}
        made = api.call("POST", "/deployments", body)

        def check(api):
            found = api.read(f"/deployments/{made['id']}")
            assert (found["point"], found["created"]) == (made["point"], made["created"])

        return check


def _as(token):
    return {"Authorization": f"Bearer {token['token']}"}


def kill_repeatedly(folder, kills, seed=0):
    """Returns how many changes and readings were checked."""
    rng, checked = random.Random(seed), Counter()
    with LedgerRig(folder) as rig:
        rig.simulate(random_network(SENSORS), speed=1200, seed=seed, queue=GATEWAY_QUEUE, table_cost=0)
        api = rig.serve("--max-queued-jobs", 1000)
        api.wait_for_discovery()
        operator = Operator(rng, api.optimise(evaluations=30))
        for _ in range(kills):
            operator.work(api)
            _kill_at_work(rig, operator, rng.uniform(0, 1))
            acknowledged = rig.ledger.acknowledged()
            assert acknowledged <= stored_readings(rig.data_dir), "an acknowledged reading is lost"
            api = rig.serve("--max-queued-jobs", 1000)
            checked["changes"] += len(operator.checks)
            while operator.checks:
                operator.checks.pop()(api)
            api.wait("/status", lambda status: status["gateway"]["connected"])

        deployment = api.wait_for_deployment(api.read("/status")["deployment"]["id"])
        assert deployment["confirmed"] == SENSORS
        taken = rig.ledger.taken()
        wait_for(lambda: taken <= rig.ledger.acknowledged(), "the gateway's queue to be stored")
        assert rig.station.terminate() == 0
        assert taken <= stored_readings(rig.data_dir)
        assert "Traceback" not in rig.station.output, rig.station.output
        checked["readings"] = len(taken)
    return checked


def _kill_at_work(rig, operator, after_seconds):
    killer = threading.Timer(after_seconds, rig.station.kill)
    killer.start()
    try:
        while True:
            operator.work(rig.api)
    except httpx.TransportError:
        pass
    finally:
        killer.join()
