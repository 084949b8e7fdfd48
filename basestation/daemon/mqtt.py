"""Publishes readings and retained messages to an MQTT broker, from the client's own thread."""

import json
import logging
import secrets
import ssl
import sys
import threading
from collections.abc import Mapping
from datetime import UTC, datetime
from pathlib import Path
from typing import Any
from urllib.parse import unquote, unquote_to_bytes, urlsplit

from basestation.errors import InputError
from basestation.station.archive.readings import doubts_of, values_of
from basestation.store.data_dir import MQTT_ID_FILE, read_line, write_private
from basestation.store.records import ReadingRecord

# While the broker is away, readings beyond these are left to be fetched over HTTP.
MOST_QUEUED = 10_000
STOP_SECONDS = 2.0
URL_FORM = "mqtt_url: must be mqtt[s]://[USER:PASSWORD@]HOST[:PORT]"
PORTS = {"mqtt": 1883, "mqtts": 8883}

log = logging.getLogger(__name__)


class Publisher:
    def __init__(self, url: str, topic: str, ca_file: Path | None = None) -> None:
        try:
            from paho.mqtt import client, enums
        except ImportError:
            raise InputError("mqtt_url is set, but MQTT needs the extra: pip install '.[mqtt]'") from None
        self._paho, self._version = client, enums.CallbackAPIVersion.VERSION2
        scheme, self._login, self._host, self._port = _parts_of(url)
        if ca_file and scheme != "mqtts":
            raise InputError("mqtt_ca_file is set, so mqtt_url must begin with mqtts://")
        self._tls = _tls_context(ca_file) if scheme == "mqtts" else None
        self.topic = topic.rstrip("/")
        self._status_topic = f"{self.topic}/status"
        self.broker = f"{self._host}:{self._port}"
        self.connected = False
        self.dropped = 0
        self._cause: str | None = None
        self._refused = self._overflowing = self._stopping = False
        self._owned: tuple[str, ...] = ()
        # What the broker has of those, by topic. None is something that has to be sent again.
        self._retained: dict[str, str | None] = {}
        self._retained_lock = threading.Lock()

    @property
    def trouble(self) -> str:
        """Empty if there is none."""
        lost = f" {self.dropped:,} readings found its queue full; fetch those over HTTP."
        if not self.connected:
            cause = self._cause or "it has not answered yet"
            return f"The MQTT broker {self.broker} is not connected: {cause}.{lost if self.dropped else ''}"
        return f"The MQTT broker {self.broker} does not keep up.{lost}" if self._overflowing else ""

    def prepare(self, data_dir: Path) -> None:
        """Under the same client id, the broker ends the connection that a power cut left open, at once.

        Otherwise it would publish that connection's will, `offline`, a minute after we are back.
        """
        # 23 letters and digits are what every broker must take.
        client_id = read_line(data_dir / MQTT_ID_FILE) or f"basestation{secrets.token_hex(6)}"
        write_private(data_dir / MQTT_ID_FILE, client_id)
        self._client = client = self._paho.Client(self._version, client_id)
        user, _, password = self._login.partition(":")
        if user:
            client.username_pw_set(unquote(user), unquote_to_bytes(password))  # type: ignore[arg-type]
        if self._tls:
            client.tls_set_context(self._tls)
        client.max_queued_messages_set(MOST_QUEUED)
        client.reconnect_delay_set(1, 30)
        client.will_set(self._status_topic, "offline", qos=1, retain=True)
        client.on_connect, client.on_disconnect = self._on_connect, self._on_disconnect
        client.on_connect_fail, client.on_message = self._on_connect_fail, self._on_message
        client.connect_async(self._host, self._port)

    def start(self) -> None:
        self._client.loop_start()

    def stop(self) -> None:
        self._stopping = True
        if self.connected:
            self._client.publish(self._status_topic, "offline", retain=True)
        self._client.disconnect()
        # The client's thread may be stuck in a look-up or a handshake. It does not keep the process alive.
        stopper = threading.Thread(target=self._client.loop_stop, name="mqtt-stop", daemon=True)
        stopper.start()
        stopper.join(STOP_SECONDS)

    def publish(self, reading: ReadingRecord, name: str | None) -> None:
        time = datetime.fromtimestamp(reading.time, UTC).isoformat(timespec="milliseconds")
        payload = {
            "id": reading.id,
            "node": reading.node,
            "name": name,
            "time": time,
            "values": values_of(reading),
        }
        if doubts := doubts_of(reading):
            payload["doubts"] = doubts
        self._overflowing = not self._queue(f"{self.topic}/{reading.node}/readings", json.dumps(payload))
        if self._overflowing:
            self.dropped += 1
            if self.dropped == 1:
                log.warning("%s", self.trouble)

    def own(self, *patterns: str) -> None:
        """Before the start: the topics that `retain` looks after, with wildcards."""
        self._owned = patterns

    def retain(self, wanted: Mapping[str, str]) -> None:
        """Publishes those that have changed, and clears all others of the owned topics.

        At QoS 0, so as to take no room from readings in the queue: a new connection sends them all again.
        """
        with self._retained_lock:
            changes = {topic: text for topic, text in wanted.items() if self._retained.get(topic) != text}
            changes |= dict.fromkeys(self._retained.keys() - wanted.keys(), "")
            self._retained = dict(wanted)
        for topic, text in changes.items():
            self._client.publish(topic, text, retain=True)

    def _on_message(self, _client: Any, _data: Any, message: Any) -> None:
        if message.topic == self._status_topic:
            # Such as the will of the machine that this one has replaced, which had another client id.
            if message.payload == b"offline" and not self._stopping:
                self._say_online()
        elif message.retain:
            # Only what the broker had before we subscribed is marked as retained. The rest are our echoes.
            with self._retained_lock:
                self._retained.setdefault(message.topic, None)

    def _queue(self, topic: str, payload: str, retain: bool = False) -> bool:
        return self._client.publish(topic, payload, 1, retain).rc != self._paho.MQTT_ERR_QUEUE_SIZE

    def _on_connect(self, _client: Any, _data: Any, _flags: Any, reason: Any, _properties: Any) -> None:
        if reason.is_failure:
            self._refused = True
            self._fail(f"it refuses us ({reason}); check the user and password in mqtt_url")
            return
        with self._retained_lock:
            self._retained = dict.fromkeys(self._retained)
        for pattern in self._owned:
            self._client.subscribe(pattern)
        self.connected, self._cause, self._overflowing = True, None, False
        log.info("Publishing readings to the MQTT broker %s", self.broker)
        self._say_online()
        self._client.subscribe(self._status_topic)

    def _say_online(self) -> None:
        if not self._queue(self._status_topic, "online", retain=True):
            # QoS 0 does not go through the queue.
            self._client.publish(self._status_topic, "online", retain=True)

    def _on_connect_fail(self, _client: Any, _data: Any) -> None:
        # paho passes no error, but calls this while it handles one.
        error = sys.exception()
        if isinstance(error, ssl.SSLCertVerificationError):
            why = error.verify_message.rstrip(".")
            self._fail(f"its certificate is not trusted ({why}); check its name, or set mqtt_ca_file")
        elif isinstance(error, ssl.SSLError):
            self._fail(f"TLS failed ({error.reason}); check that this port serves mqtts")
        else:
            self._fail(str(getattr(error, "strerror", None) or error))

    def _on_disconnect(self, _client: Any, _data: Any, _flags: Any, reason: Any, _properties: Any) -> None:
        was_connected, refused = self.connected, self._refused
        self.connected = self._refused = False
        if was_connected:
            self._fail(f"the connection was lost ({reason})")
        elif not refused:
            self._fail("it gives no answer in MQTT; check the port, and whether it wants mqtts")

    def _fail(self, cause: str) -> None:
        if cause != self._cause and not self._stopping:
            self._cause = cause
            log.warning("%s", self.trouble)


def _parts_of(url: str) -> tuple[str, str, str, int]:
    """Scheme, login, host and port. All up to the last @ is the login, so a password may hold # or /."""
    scheme, _, rest = url.partition("://")
    login, _, address = rest.rpartition("@")
    try:
        parts = urlsplit(f"//{address}")
        host, port = parts.hostname or "", parts.port or PORTS.get(scheme.lower(), 0)
        sound = scheme.lower() in PORTS and host.encode("idna") and url.encode()
    except ValueError:
        sound = False
    if not sound:
        raise InputError(URL_FORM)
    return scheme.lower(), login, host, port


def _tls_context(ca_file: Path | None) -> ssl.SSLContext:
    try:
        return ssl.create_default_context(cafile=ca_file)
    except OSError as error:
        cause = "it holds no PEM certificate" if isinstance(error, ssl.SSLError) else error.strerror
        raise InputError(f"mqtt_ca_file: cannot use {ca_file}: {cause}") from None
