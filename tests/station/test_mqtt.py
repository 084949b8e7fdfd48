import json
import socket
import subprocess
from contextlib import contextmanager

import pytest
from paho.mqtt.client import Client
from paho.mqtt.enums import CallbackAPIVersion

from basestation.daemon.mqtt import Publisher
from basestation.errors import InputError
from rigs.processes import Rig, wait_for
from tests.support.meshes import diamond

PASSWORD = "pass@word"


@contextmanager
def broker(need_tool, folder, port):
    """A real mosquitto that wants a password."""
    passwords = folder / "passwords"
    subprocess.run([need_tool("mosquitto_passwd"), "-c", "-b", passwords, "station", PASSWORD], check=True)
    # As root it would otherwise become a user who cannot read the test's folder.
    (folder / "mosquitto.conf").write_text(
        f"user root\nlistener {port} 127.0.0.1\npassword_file {passwords}\n"
    )
    command = [need_tool("mosquitto"), "-c", folder / "mosquitto.conf"]
    with subprocess.Popen(command, stderr=subprocess.DEVNULL) as process:
        try:
            yield
        finally:
            process.kill()


@contextmanager
def subscriber(port):
    received = []
    client = Client(CallbackAPIVersion.VERSION2)
    client.username_pw_set("station", PASSWORD)
    client.on_connect = lambda *_: client.subscribe("museum/#", qos=1)
    client.on_message = lambda _client, _data, message: received.append((message.topic, message.payload))
    client.connect_async("127.0.0.1", port)
    client.loop_start()
    try:
        yield received
    finally:
        client.disconnect()
        client.loop_stop()


def test_readings_reach_a_broker_that_starts_after_the_station(tmp_path, need_tool):
    need_tool("mosquitto")
    with socket.create_server(("127.0.0.1", 0)) as spare:
        port = spare.getsockname()[1]
    with Rig(tmp_path) as rig:
        rig.simulate(diamond(), speed=300)
        url = f"mqtt://station:pass%40word@127.0.0.1:{port}"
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
