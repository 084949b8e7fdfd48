"""What Home Assistant would make of a real broker's retained messages."""

import json
import re
from contextlib import ExitStack

import pytest

from basestation.daemon import home_assistant
from basestation.daemon.threads import Daemon
from basestation.errors import InputError
from basestation.rehearsal.bench import Bench
from basestation.settings import Settings
from rigs.processes import wait_for
from tests.support.brokers import PASSWORD, broker, subscriber
from tests.support.hosting import HostedRig
from tests.support.networks import network_of
from tests.support.servers import free_port

# From Home Assistant's documentation of MQTT discovery, and of sensors' device classes.
CONFIG_TOPIC = re.compile(r"homeassistant/sensor/[a-zA-Z0-9_-]+/[a-zA-Z0-9_-]+/config")
UNITS = {"temperature": "°C", "humidity": "%", "battery": "%", "date": None}
ENTITIES = ("Battery", "Battery due", "Humidity", "Temperature")


def entities(received):
    """By the names of device and entity: the unique id and the state."""
    retained, found = dict(list(received)), {}
    for topic, payload in retained.items():
        if not topic.startswith("homeassistant/") or not payload:
            continue
        config = json.loads(payload)
        assert CONFIG_TOPIC.fullmatch(topic)
        assert config.get("unit_of_measurement") == UNITS[config["device_class"]]
        assert config["availability_mode"] == "all"
        key = re.fullmatch(r"{{ value_json\.(\w+) }}", config["value_template"])[1]
        is_available = all(retained.get(each["topic"]) == b"online" for each in config["availability"])
        state = json.loads(retained.get(config["state_topic"]) or "{}").get(key)
        found[config["device"]["name"], config["name"]] = (
            config["unique_id"],
            state if is_available else "unavailable",
        )
    return found


@pytest.mark.slow
def test_entities_follow_renames_faults_replacements_and_removals(tmp_path, need_tool, monkeypatch):
    monkeypatch.setattr(home_assistant, "PAUSE_SECONDS", 0.1)
    port, name = free_port(), 'Café "{{ crypt }}"'
    url = f"mqtt://station:{PASSWORD}@127.0.0.1:{port}"
    settings = {"mqtt_url": url, "mqtt_topic": "museum/east wing", "mqtt_discovery_prefix": "homeassistant"}

    def shown(condition):
        return wait_for(lambda: condition(now := entities(received)) and now)

    def state(now, device, entity="Temperature"):
        return now.get((device, entity), (None, "absent"))[1]

    with HostedRig(tmp_path) as rig, ExitStack() as stack:
        stack.enter_context(broker(need_tool, tmp_path, port))
        received = stack.enter_context(subscriber(port, "#"))
        rig.simulate(network_of("a-base b-base c-base"), speed=600)
        api = rig.host(**settings)
        api.wait_for_discovery()
        first = shown(lambda now: len(now) == 12 and not {None, "unavailable"} & {s for _, s in now.values()})
        assert sorted(first) == [(f"Sensor 000{node}", entity) for node in "123" for entity in ENTITIES]
        assert len({unique for unique, _ in first.values()}) == 12
        assert 15 < state(first, "Sensor 0001") < 25 and 90 < state(first, "Sensor 0001", "Battery") <= 100
        assert re.fullmatch(r"\d{4}-\d\d-\d\d", state(first, "Sensor 0001", "Battery due"))
        assert "museum/east wing/0001/readings" in dict(received)

        api.call("PATCH", "/nodes/0001", {"name": name})
        api.call("PATCH", "/nodes/0002", {"mains": True})
        rig.runner.inject("impossible-values b")
        rig.runner.inject("kill-node a")
        now = shown(lambda now: state(now, name) == "unavailable" and state(now, "Sensor 0002") is None)
        assert len(now) == 10

        # To a board that has not been heard yet.
        api.call("POST", "/nodes/0001/replacement", {"node": "0009"})
        wait_for(lambda: dict(received)["museum/east wing/0001/state"] == b"")
        assert [entities(received)[name, each][0] for each in ENTITIES] == [
            first["Sensor 0001", each][0] for each in ENTITIES
        ]
        assert not [topic for topic, payload in received if "/0001_" in topic and not payload]

        rig.stop()
        shown(lambda now: {state for _, state in now.values()} == {"unavailable"})
        rig.host().call("DELETE", "/nodes/0003")
        rig.stop()
        rig.host(**settings)
        shown(lambda now: len(now) == 6)
        wait_for(lambda: dict(received)["museum/east wing/0003/availability"] == b"")

        # The broker forgets everything, and Home Assistant comes only after the station is back.
        stack.close()
        stack.enter_context(broker(need_tool, tmp_path, port))
        wait_for(lambda: rig.daemon.mqtt.connected)
        received = stack.enter_context(subscriber(port, "#"))
        shown(lambda now: len(now) == 6)


def test_a_sensor_that_is_heard_but_measures_nothing_has_no_value(tmp_path):
    with Bench(tmp_path, network_of("a-base b-base")).discover() as bench:
        bench.run(2)
        bench.simulation.inject("no-readings a")
        bench.run(bench.station.context.settings.silence_reports + 2)
        sensors = home_assistant.sensors_of(bench.station)
        found = {
            each.device.node: (each.is_heard, each.state["humidity_percent"] is None) for each in sensors
        }
    assert found == {"0001": (True, True), "0002": (True, False)}


def test_discovery_needs_a_broker():
    with pytest.raises(InputError, match="mqtt_url must name"):
        Daemon(Settings(serial="unused", mqtt_discovery_prefix="homeassistant"))
