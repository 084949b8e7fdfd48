"""Channels' names and units, and target bands."""

from dataclasses import replace

import pytest

from basestation.errors import ConflictError, InputError
from basestation.rehearsal.bench import Bench
from basestation.station.mesh.channels import Band, default_of
from tests.support.hosting import SMALL_SITE


@pytest.fixture
def bench(tmp_path):
    with Bench(tmp_path, SMALL_SITE) as bench:
        yield bench


def test_a_sensors_band_outranks_the_sites_and_both_survive_a_crash(bench):
    channels = bench.station.mesh.channels
    channels.describe(replace(default_of(2), band=Band(40, 60)), "test")
    channels.describe(replace(default_of(7), name="Light", unit="lx"), "test")
    for node, band in (("0001", Band(high=35)), ("0002", Band()), ("0003", Band(1, 2)), ("0003", None)):
        channels.set_band(node, 2, band, "test")
    bench.restart()
    channels = bench.station.mesh.channels
    assert [channels.band(f"000{n}", 2) for n in (1, 2, 3)] == [Band(high=35), Band(), Band(40, 60)]
    assert (channels.get(7).key, channels.get(7).name, channels.get(7).unit) == ("channel_7", "Light", "lx")
    assert channels.described == {1, 2, 7}


def test_a_value_on_a_limit_is_inside():
    assert [Band(0, 5).side_of(value) for value in (-0.001, 0, 5, 5.001)] == ["below", None, None, "above"]


def test_what_would_mislead_is_refused(bench):
    with pytest.raises(InputError, match="must be below"):
        Band(60, 40)
    with pytest.raises(InputError, match="always send channel 1 in °C"):
        bench.station.mesh.channels.describe(replace(default_of(1), unit="°F"), "test")
    with pytest.raises(ConflictError, match="channel 2 is already named"):
        bench.station.mesh.channels.describe(replace(default_of(3), name="humidity"), "test")
