"""Backups. They hold the network's keys, so no route sends one, or chooses where one is written."""

from fastapi import APIRouter

from basestation.api.common import Actor, Running
from basestation.facade.backups import BackupSchedule, BackupsNow

router = APIRouter(tags=["backups"])


@router.get("/backups")
def list_backups(station: Running) -> BackupsNow:
    """Those that the station has made and still keeps, with their schedule."""
    return station.backups.now()


@router.post("/backups", status_code=202)
def start_backup(station: Running, actor: Actor) -> BackupsNow:
    """Makes one now, unless one is being made. It counts towards the number that is kept."""
    return station.backups.start(actor)


@router.put("/backups/schedule")
def set_backup_schedule(station: Running, actor: Actor, schedule: BackupSchedule) -> BackupsNow:
    """Where there was no schedule, the first backup is made at once."""
    return station.backups.set_schedule(schedule, actor)
