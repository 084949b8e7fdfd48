"""Gives the station its threads and its clocks.

The gateway's thread only moves bytes. The station's thread, the scheduler and API calls take turns under
one lock, which also makes them the database's one writer.
"""

import logging
import queue
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from functools import partial

from basestation.daemon import secrets
from basestation.daemon.adviser import Adviser
from basestation.daemon.alerts.dispatcher import Dispatcher
from basestation.daemon.alerts.watch import watch
from basestation.daemon.backups import Backups
from basestation.daemon.home_assistant import HomeAssistant
from basestation.daemon.job_runner import JobRunner
from basestation.daemon.mqtt import Publisher
from basestation.daemon.time_zone import local_zone
from basestation.daemon.tokens import Tokens
from basestation.errors import InputError, StorageError
from basestation.gateway.driver import GatewayDriver
from basestation.gateway.port import PortSettings
from basestation.settings import Settings
from basestation.station.state_machine import Station
from basestation.store import data_dir
from basestation.store.database import DATABASE_NAME, Database
from basestation.store.records import ReadingRecord
from firmware_protocol.sealing import DEVELOPMENT_KEY
from firmware_protocol.station_link import Event

BUSY_TICK_SECONDS = 0.05
IDLE_TICK_SECONDS = 1.0
# A loop that has not come round in this long hangs.
STALLED_SECONDS = 30.0
RESTART_SECONDS = 1.0
# A worker that keeps dying must not look healthy between its deaths.
UNHEALTHY_SECONDS = 10.0

log = logging.getLogger(__name__)


class SupervisedThread:
    """It is started again when it dies, and its trouble shows in the health check."""

    def __init__(self, name: str, run: Callable[[threading.Event], None], stop: threading.Event) -> None:
        self.name = name
        self.crashes = 0
        self._run = run
        self._stop = stop
        self._crashed_at = float("-inf")
        self._thread = threading.Thread(target=self._supervise, name=name, daemon=True)

    @property
    def alive(self) -> bool:
        return self._thread.is_alive() and time.monotonic() - self._crashed_at > UNHEALTHY_SECONDS

    def start(self) -> None:
        self._thread.start()

    def join(self, timeout_seconds: float = 10.0) -> None:
        self._thread.join(timeout_seconds)

    def _supervise(self) -> None:
        while not self._stop.is_set():
            try:
                self._run(self._stop)
            except Exception:
                log.exception("The %s worker crashed, and is being started again", self.name)
                self.crashes += 1
                self._crashed_at = time.monotonic()
                self._stop.wait(RESTART_SECONDS)


@contextmanager
def _beside(name: str, run: Callable[[threading.Event], None]) -> Iterator[None]:
    """A thread that the station can do without, and so is no part of its health."""
    stop = threading.Event()
    thread = SupervisedThread(name, run, stop)
    thread.start()
    try:
        yield
    finally:
        stop.set()
        thread.join()


class Daemon:
    def __init__(self, settings: Settings, wall_clock: Callable[[], float] = time.time) -> None:
        if not settings.serial:
            raise InputError("--serial is needed: the gateway's port. `basestation ports` lists candidates.")
        if settings.mqtt_discovery_prefix and not settings.mqtt_url:
            raise InputError("mqtt_discovery_prefix is set, so mqtt_url must name Home Assistant's broker")
        # A zone that is not known is refused now, and not when a schedule first needs it.
        local_zone()
        self.settings = settings
        self.stopping = threading.Event()
        # Whether the API can be reached from other machines without TLS.
        self.exposed = False
        # The IP address and port that the API is bound to.
        self.listener = "127.0.0.1", 0
        self._wall_clock = wall_clock
        self._lock = threading.RLock()
        self._inbox: queue.SimpleQueue[tuple[float, list[Event]]] = queue.SimpleQueue()
        self._looped_at = time.monotonic()
        self._port = PortSettings(
            settings.serial, settings.baud, settings.dtr, settings.rts, settings.capture
        )
        self.mqtt = (
            Publisher(settings.mqtt_url.get_secret_value(), settings.mqtt_topic, settings.mqtt_ca_file)
            if settings.mqtt_url
            else None
        )

    @contextmanager
    def running(self) -> Iterator[None]:
        with ExitStack() as stack:
            stack.enter_context(data_dir.locked(self.settings.data_dir))
            self.database = Database(self.settings.data_dir / DATABASE_NAME)
            stack.callback(self.database.close)
            self._assemble()
            link_stop = threading.Event()
            self.workers = [
                SupervisedThread("gateway", self.driver.run, link_stop),
                SupervisedThread("station", self._loop, self.stopping),
            ]
            for worker in self.workers:
                worker.start()
            stack.callback(self._wind_down, link_stop)
            stack.callback(self.backups.stop)
            self.scheduler.start()
            stack.callback(self.scheduler.stop)
            stack.callback(self.adviser.stop)
            if self.mqtt:
                if prefix := self.settings.mqtt_discovery_prefix:
                    discovery = HomeAssistant(self.mqtt, prefix, self.station)
                    stack.enter_context(_beside("home-assistant", discovery.run))
                self.mqtt.start()
                stack.callback(self.mqtt.stop)
            stack.callback(self.alerts.stop)
            stack.enter_context(_beside("alerts", partial(watch, self)))
            yield

    @contextmanager
    def advertised(self, url: str) -> Iterator[None]:
        """Lets commands on this machine find the station."""
        path = self.settings.data_dir / data_dir.URL_FILE
        data_dir.write_private(path, url)
        try:
            yield
        finally:
            path.unlink(missing_ok=True)

    @contextmanager
    def station(self) -> Iterator[Station]:
        with self._lock:
            self._station.set_time(time.monotonic(), self._wall_clock())
            yield self._station

    @contextmanager
    def stored(self) -> Iterator[Station]:
        """For reading: what is then shown of jobs, deployments and events will survive a crash."""
        with self.station() as station:
            writes = station.context.writes
            if writes.urgent and not writes.fault:
                with suppress(StorageError):
                    writes.flush()
            yield station

    @contextmanager
    def command(self) -> Iterator[Station]:
        """For changes, which the station's thread should then act on at once."""
        with self.station() as station:
            yield station
        self._post([])

    @property
    def last_ids(self) -> tuple[int, int]:
        return self._station.context.record.last_event, self._station.readings.last_shown_id

    def name_of(self, reading: ReadingRecord) -> str | None:
        """Its node's name when it was taken. It takes no lock."""
        return self._station.mesh.inventory.placements.name(reading.node, reading.placement)

    def health(self) -> dict[str, bool]:
        """Takes no lock, so that it still answers when the station's thread hangs."""
        gateway, station = self.workers
        return {
            "gateway_worker": gateway.alive and self.driver.status().seconds_since_loop < STALLED_SECONDS,
            "station_worker": station.alive and time.monotonic() - self._looped_at < STALLED_SECONDS,
            "scheduler": self.scheduler.alive,
            "storage": self._station.context.writes.fault is None,
        }

    def _assemble(self) -> None:
        settings = self.settings
        keys = secrets.network_keys(settings)
        self.uses_development_key = keys[0] == DEVELOPMENT_KEY
        just_restored = self.database.restore_mark is not None
        self._station = Station(
            settings,
            self.database,
            keys,
            lambda downlink: self.driver.send(downlink),
            lambda receipt: self.driver.release(receipt),
            time.monotonic(),
            self._wall_clock(),
        )
        self.driver: GatewayDriver = GatewayDriver(self._port, self._station.network_id, self._post)
        self.tokens = Tokens(self._station.context, secrets.operator_token(settings))
        self.scheduler = JobRunner(self.command)
        self.backups = Backups(self._station.context, self.command, just_restored)
        self.adviser = Adviser(self._wall_clock)
        self.alerts = Dispatcher(
            settings.data_dir,
            settings.alert_delay_seconds,
            self._wall_clock,
            self._station.context.next_serial,
        )
        if mqtt := self.mqtt:
            mqtt.prepare(settings.data_dir)
            self._station.readings.listeners.append(lambda each, _: mqtt.publish(each, self.name_of(each)))
        # A path need not be UTF-8, and the database takes nothing else.
        folder = bytes(settings.data_dir).decode(errors="replace")
        self._station.context.note("station-started", f"The station has started on {folder}.")

    def _post(self, events: list[Event]) -> None:
        self._inbox.put((time.monotonic(), events))

    def _loop(self, stop: threading.Event) -> None:
        busy, ticked_at = True, 0.0
        while not stop.is_set():
            posted_at, events = 0.0, list[Event]()
            with suppress(queue.Empty):
                posted_at, events = self._inbox.get(timeout=BUSY_TICK_SECONDS if busy else IDLE_TICK_SECONDS)
            with self.station() as station:
                self._handle(station, events, station.context.clock.seconds - posted_at)
                # Under a backlog, ticking after every few packets would only add to it.
                has_backlog = not self._inbox.empty()
                if not has_backlog or time.monotonic() - ticked_at > BUSY_TICK_SECONDS:
                    station.tick(has_backlog)
                    self.scheduler.tick(station)
                    self.backups.tick()
                    busy, ticked_at = station.busy or station.can_run_job, time.monotonic()
            self._looped_at = time.monotonic()

    def _handle(self, station: Station, events: list[Event], waited_seconds: float) -> None:
        for event in events:
            try:
                station.handle(event, waited_seconds)
            except Exception:
                # One packet that trips a fault of ours must not take the rest of its batch with it.
                log.exception("Could not handle %r", event)

    def _wind_down(self, link_stop: threading.Event) -> None:
        """The link outlives the last write, so that the gateway is told what it may forget."""
        gateway, station = self.workers
        self.stopping.set()
        self._post([])
        station.join()
        with self.station() as core, suppress(StorageError):
            core.context.log_repeats(everything=True)
            core.context.note("station-stopped", "The station has stopped.")
            core.flusher.close()
            core.summaries.store()
        link_stop.set()
        self.driver.wake()
        gateway.join()
