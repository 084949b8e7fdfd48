"""The thread that looks for causes: the nodes' problems, and the station's own."""

import threading
from functools import partial
from typing import TYPE_CHECKING

from basestation.daemon import notices
from basestation.daemon.alerts.causes import Cause, cause_of, is_hidden
from basestation.station.state_machine import Station

if TYPE_CHECKING:
    from basestation.daemon.threads import Daemon

SHORTEST_PAUSE_SECONDS = 0.1
LONGEST_PAUSE_SECONDS = 5.0
HEADLINES = {
    "gateway": "The gateway is lost, so no readings arrive.",
    "storage": "The station cannot write to its disk.",
    "disk-space": "The station's disk is nearly full.",
    "worker": "A part of the station has stopped working.",
    "backup": "The station's backup has failed.",
    "mqtt": "Readings do not reach the MQTT broker.",
}


def watch(daemon: "Daemon", stop: threading.Event) -> None:
    delay_seconds = daemon.settings.alert_delay_seconds
    while not stop.wait(min(LONGEST_PAUSE_SECONDS, max(SHORTEST_PAUSE_SECONDS, delay_seconds / 4))):
        if daemon.alerts.is_wanted:
            with daemon.station() as station:
                standing = _standing(daemon, station)
                # The station's thread ends first, which is no fault.
                if daemon.stopping.is_set():
                    continue
                daemon.alerts.review(standing, partial(_is_hidden, daemon, station))
            daemon.alerts.send()


def _standing(daemon: "Daemon", station: Station) -> list[Cause]:
    time = station.context.clock.time
    own = [
        Cause(each.key, "station", each.level, HEADLINES[each.code], each.message, time)
        for each in notices.of_station(daemon, station)
    ]
    return own + [cause_of(problem) for problem in station.health.problems if problem.level != "info"]


def _is_hidden(daemon: "Daemon", station: Station, cause: Cause) -> bool:
    # A restart forgets that a backup failed, and tries it again.
    return daemon.backups.running if cause.key == "backup" else is_hidden(station, cause)
