"""An MQTT broker on loopback, and a client that keeps all that it hears."""

import subprocess
from contextlib import contextmanager

from paho.mqtt.client import Client
from paho.mqtt.enums import CallbackAPIVersion

from tests.support.servers import serving

PASSWORD = "pass@w#o/r?d["


@contextmanager
def broker(need_tool, folder, port, more=""):
    """A real mosquitto that wants a password."""
    passwords = folder / "passwords"
    subprocess.run([need_tool("mosquitto_passwd"), "-c", "-b", passwords, "station", PASSWORD], check=True)
    # As root it would otherwise become a user who cannot read the test's folder.
    (folder / "mosquitto.conf").write_text(
        f"user root\nlistener {port} 127.0.0.1\npassword_file {passwords}\n{more}"
    )
    command = [need_tool("mosquitto"), "-c", folder / "mosquitto.conf"]
    with serving(command, port):
        yield


@contextmanager
def subscriber(port, topics="museum/#"):
    received = []
    client = Client(CallbackAPIVersion.VERSION2)
    client.username_pw_set("station", PASSWORD)
    client.on_connect = lambda *_: client.subscribe(topics, qos=1)
    client.on_message = lambda _client, _data, message: received.append((message.topic, message.payload))
    client.connect_async("127.0.0.1", port)
    client.loop_start()
    try:
        yield received
    finally:
        client.disconnect()
        client.loop_stop()
