"""All that can be asked of a running station, or told to it. Answers are copies, safe outside its lock."""

from basestation.daemon.threads import Daemon
from basestation.facade import (
    access,
    advice,
    alerts,
    archive,
    backups,
    batteries,
    channels,
    control,
    deployments,
    floors,
    history,
    links,
    nodes,
    optimisations,
    sheets,
    status,
)


class Facade:
    def __init__(self, daemon: Daemon) -> None:
        self.settings, self.stopping = daemon.settings, daemon.stopping
        self.monitor = status.Monitor(daemon)
        self.nodes = nodes.Nodes(daemon)
        self.batteries = batteries.Batteries(daemon)
        self.floors = floors.Floors(daemon)
        self.channels = channels.Channels(daemon)
        self.links = links.Links(daemon)
        self.optimisations = optimisations.Optimisations(daemon)
        self.deployments = deployments.Deployments(daemon)
        self.advice = advice.Advising(daemon)
        self.control = control.Control(daemon)
        self.archive = archive.Archive(daemon)
        self.backups = backups.Backups(daemon)
        self.alerts = alerts.Alerts(daemon)
        self.histories = history.Histories(daemon)
        self.sheets = sheets.Sheets(daemon)
        self.access = access.Access(daemon)
