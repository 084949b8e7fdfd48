import json
import socket
import threading
from contextlib import contextmanager

import pytest

from basestation.daemon import mqtt
from basestation.daemon.mqtt import Publisher
from basestation.errors import InputError
from basestation.store.records import ReadingRecord
from rigs.processes import Rig, wait_for
from tests.support.brokers import PASSWORD, broker, subscriber
from tests.support.certificates import write_certificate
from tests.support.hosting import HostedRig
from tests.support.meshes import diamond
from tests.support.servers import free_port


@pytest.mark.slow
def test_readings_reach_a_broker_that_starts_after_the_station(tmp_path, need_tool):
    need_tool("mosquitto")
    port = free_port()
    with Rig(tmp_path) as rig:
        rig.simulate(diamond(), speed=300)
        url = f"mqtt://station:pass%40w#o/r?d[@127.0.0.1:{port}"
        api = rig.serve("--mqtt-topic", "museum", environment={"BASESTATION_MQTT_URL": url})
        assert "mqtt" in [notice["code"] for notice in api.wait_for_discovery()["notices"]]
        with broker(need_tool, tmp_path, port), subscriber(port) as received:
            wait_for(lambda: "museum/0003/readings" in dict(received), "a reading")
            published = json.loads(dict(received)["museum/0003/readings"])
            (stored,) = api.read("/readings", after=published["id"] - 1, limit=1)["items"]
            assert (published["node"], published["values"]) == (stored["node"], stored["values"])
            assert dict(received)["museum/status"] == b"online"
            rig.station.kill()
            wait_for(lambda: dict(received)["museum/status"] == b"offline", "the last will")
        assert "pass" not in rig.station.output


@pytest.mark.parametrize(
    "url", ["127.0.0.1", "http://127.0.0.1", "mqtt://u:secret@127.0.0.1:port", "mqtt://"]
)
def test_a_bad_url_is_refused_without_repeating_it(url):
    with pytest.raises(InputError, match=r"^mqtt_url: must be mqtt\[s\]://\[USER:PASSWORD@\]HOST\[:PORT\]$"):
        Publisher(url, "museum")


@contextmanager
def publishing(folder, port, scheme="mqtt", password=PASSWORD, ca_file=None):
    publisher = Publisher(f"{scheme}://station:{password}@127.0.0.1:{port}", "museum", ca_file)
    publisher.prepare(folder)
    publisher.start()
    try:
        yield publisher
    finally:
        publisher.stop()


def statuses(received):
    return [payload for topic, payload in received if topic == "museum/status"]


def publish(publisher, number):
    publisher.publish(ReadingRecord(number, 0.0, 0, "0001", 0, number, [(1, 20_000)]), "Nave")


def test_the_will_of_a_connection_that_lost_power_does_not_outlast_the_restart(tmp_path, need_tool):
    port = free_port()
    with (
        broker(need_tool, tmp_path, port),
        subscriber(port) as received,
        publishing(tmp_path, port) as before,
    ):
        wait_for(lambda: statuses(received) == [b"online"])
        # Its connection stays open and says no more, as after a power cut.
        before._client.loop_stop()
        with publishing(tmp_path, port) as after:
            wait_for(lambda: statuses(received).count(b"online") == 2)
            before._client.socket().shutdown(socket.SHUT_RDWR)
            for number in (1, 2):
                publish(after, number)
                wait_for(lambda count=number: len(received) - len(statuses(received)) == count)
            assert statuses(received)[-1] == b"online"
            assert json.loads(received[-1][1])["name"] == "Nave"


def test_the_will_of_a_machine_that_has_been_replaced_is_answered(tmp_path, need_tool):
    port, old_folder = free_port(), tmp_path / "old"
    old_folder.mkdir()
    with broker(need_tool, tmp_path, port), subscriber(port) as received, publishing(old_folder, port) as old:
        wait_for(lambda: statuses(received) == [b"online"])
        old._client.loop_stop()
        with publishing(tmp_path, port):
            wait_for(lambda: statuses(received) == [b"online"] * 2)
            old._client.socket().shutdown(socket.SHUT_RDWR)
            wait_for(lambda: statuses(received)[2:4] == [b"offline", b"online"])
        wait_for(lambda: statuses(received)[-1] == b"offline")


def test_a_full_queue_is_counted_and_does_not_keep_the_status_offline(tmp_path, need_tool, monkeypatch):
    monkeypatch.setattr(mqtt, "MOST_QUEUED", 5)
    port = free_port()
    with HostedRig(tmp_path) as rig:
        api = rig.host(mqtt_url=f"mqtt://station:{PASSWORD}@127.0.0.1:{port}", mqtt_topic="museum")
        for number in range(8):
            publish(rig.daemon.mqtt, number)
        status = api.wait("/status", lambda now: "Connection refused" in now["mqtt"]["trouble"])
        assert any("3 readings" in notice["message"] for notice in status["notices"])
        assert "basestation_mqtt_dropped_total 3.0" in api.get(f"{rig.url}/metrics").text
        with broker(need_tool, tmp_path, port), subscriber(port) as received:
            wait_for(lambda: statuses(received) == [b"online"])
            assert api.read("/status")["mqtt"] == {"connected": True, "trouble": "", "dropped": 3}


def test_each_failure_gives_its_cause_and_a_private_authority_can_be_trusted(tmp_path, need_tool, caplog):
    port, (certificate, key) = free_port(), write_certificate(tmp_path)
    with broker(need_tool, tmp_path, port, f"certfile {certificate}\nkeyfile {key}\n"):
        for options, cause in (
            ({"scheme": "mqtts"}, "set mqtt_ca_file"),
            ({"scheme": "mqtt"}, "whether it wants mqtts"),
            (
                {"scheme": "mqtts", "ca_file": certificate, "password": "12#wrong"},
                "check the user and password",
            ),
        ):
            with publishing(tmp_path, port, **options) as publisher:
                wait_for(lambda words=cause: words in publisher.trouble, cause, 30)
            assert caplog.text.count(cause) == 1
        with publishing(tmp_path, port, "mqtts", ca_file=certificate) as publisher:
            wait_for(lambda: publisher.connected)
    assert "wrong" not in caplog.text
    with pytest.raises(InputError, match="holds no PEM certificate"):
        Publisher("mqtts://127.0.0.1", "museum", key)


def test_a_broker_that_hangs_in_the_handshake_does_not_hold_up_a_stop(tmp_path, monkeypatch):
    monkeypatch.setattr(mqtt, "STOP_SECONDS", 0.05)
    with socket.create_server(("127.0.0.1", 0)) as hung:
        with publishing(tmp_path, hung.getsockname()[1], "mqtts"):
            peer, _ = hung.accept()
            assert peer.recv(1)
        (stopper,) = [thread for thread in threading.enumerate() if thread.name == "mqtt-stop"]
        peer.close()
    stopper.join()
