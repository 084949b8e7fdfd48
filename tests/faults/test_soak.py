"""A short soak, and proof that it notices a broken station. benchmarks/soak.py runs the long one."""

import pytest

from basestation.station.downlink import rollout
from firmware_protocol.sealing import SEAL_BYTES, Sealer
from firmware_protocol.tables import table_hash
from rigs import soak
from rigs.soak import MISHAPS, BrokenPromiseError, Soak


def run(folder, rollouts, released=None):
    with Soak(folder, 0, released) as station:
        for _ in range(rollouts):
            station.rollout()
        return station.counts


@pytest.mark.slow
def test_rollouts_through_loss_and_restarts(tmp_path):
    assert all(map(run(tmp_path, 30).__getitem__, [*MISHAPS, "station killed at a write"]))


def confirm_on_trial(patch):
    patch.setattr(rollout, "holds", rollout.uses)


def forget_tables_on_their_way(patch):
    patch.setattr(rollout, "uses", lambda node, table: node.table_hash == table_hash(table))
    patch.setattr(soak, "MISHAPS", {name: MISHAPS[name] for name in ["superseded by a rollback"]})


def overlook_wiped_nodes(patch):
    on_report = rollout.Rollout.on_report
    patch.setattr(
        rollout.Rollout,
        "on_report",
        lambda self, node, report: report.epoch and on_report(self, node, report),
    )


def never_send(patch):
    patch.setattr(rollout.Rollout, "tick", lambda self: None)
    patch.setattr(soak, "LONGEST_CYCLES", 20)


def trust_any_tag(patch):
    patch.setattr(Sealer, "unseal", lambda self, epoch, sealed: (30, sealed[2 : 2 - SEAL_BYTES]))


@pytest.mark.parametrize(
    ("sabotage", "complaint"),
    [
        (confirm_on_trial, "called confirmed"),
        (forget_tables_on_their_way, "called confirmed"),
        (overlook_wiped_nodes, "called confirmed"),
        (never_send, "no end"),
        (trust_any_tag, "not the station's"),
    ],
)
@pytest.mark.slow
def test_the_soak_notices(tmp_path, monkeypatch, sabotage, complaint):
    sabotage(monkeypatch)
    with pytest.raises(BrokenPromiseError, match=complaint):
        run(tmp_path, 30, released=True)
