"""Publishes each reading to an MQTT broker, from the client's own thread."""

import json
import logging
from datetime import UTC, datetime
from typing import Any
from urllib.parse import unquote, urlsplit

from basestation.errors import InputError
from basestation.station.archive.readings import doubts_of, values_of
from basestation.store.records import ReadingRecord

# While the broker is away, readings beyond these are left to be fetched over HTTP.
MOST_QUEUED = 10_000
URL_FORM = "mqtt_url: must be mqtt[s]://[USER:PASSWORD@]HOST[:PORT]"

log = logging.getLogger(__name__)


class Publisher:
    def __init__(self, url: str, topic: str) -> None:
        try:
            from paho.mqtt.client import Client
            from paho.mqtt.enums import CallbackAPIVersion
        except ImportError:
            raise InputError("mqtt_url is set, but MQTT needs the extra: pip install '.[mqtt]'") from None
        try:
            parts = urlsplit(url)
            port = parts.port or (8883 if parts.scheme == "mqtts" else 1883)
        except ValueError:
            raise InputError(URL_FORM) from None
        if parts.scheme not in ("mqtt", "mqtts") or not parts.hostname:
            raise InputError(URL_FORM)
        self.broker = f"{parts.hostname}:{port}"
        self._topic = topic.rstrip("/")
        self._client = Client(CallbackAPIVersion.VERSION2)
        if parts.username:
            self._client.username_pw_set(unquote(parts.username), unquote(parts.password or ""))
        if parts.scheme == "mqtts":
            self._client.tls_set()
        self._client.max_queued_messages_set(MOST_QUEUED)
        self._client.reconnect_delay_set(1, 30)
        self._client.will_set(f"{self._topic}/status", "offline", qos=1, retain=True)
        self._client.on_connect = self._on_connect
        self._client.connect_async(parts.hostname, port)

    @property
    def connected(self) -> bool:
        return self._client.is_connected()

    def start(self) -> None:
        self._client.loop_start()

    def stop(self) -> None:
        if self.connected:
            self._client.publish(f"{self._topic}/status", "offline", retain=True)
        self._client.disconnect()
        self._client.loop_stop()

    def publish(self, reading: ReadingRecord) -> None:
        time = datetime.fromtimestamp(reading.time, UTC).isoformat(timespec="milliseconds")
        payload = {"id": reading.id, "node": reading.node, "time": time, "values": values_of(reading)}
        if doubts := doubts_of(reading):
            payload["doubts"] = doubts
        self._client.publish(f"{self._topic}/{reading.node}/readings", json.dumps(payload), qos=1)

    def _on_connect(self, _client: Any, _data: Any, _flags: Any, reason: Any, _properties: Any) -> None:
        if reason.is_failure:
            log.error("The MQTT broker %s refuses us: %s", self.broker, reason)
        else:
            log.info("Publishing readings to the MQTT broker %s", self.broker)
            self._client.publish(f"{self._topic}/status", "online", qos=1, retain=True)
