"""Where alerts go."""

from fastapi import APIRouter

from basestation.api.common import Actor, Id, Items, Running
from basestation.facade.alerts import AlertDestination, AlertDestinationChange, AlertTest, NewAlertDestination

router = APIRouter(tags=["alerts"])


@router.get("/alert-destinations")
def list_alert_destinations(station: Running) -> Items[AlertDestination]:
    """Without their URLs, which hold secrets."""
    return Items(items=station.alerts.all())


@router.post("/alert-destinations", status_code=201)
def add_alert_destination(
    station: Running, actor: Actor, destination: NewAlertDestination
) -> AlertDestination:
    """It is told of whatever is wrong already."""
    return station.alerts.add(destination, actor)


@router.patch("/alert-destinations/{id}")
def change_alert_destination(
    station: Running, actor: Actor, id: Id, change: AlertDestinationChange
) -> AlertDestination:
    """Alerts that wait for it are kept, and tried again."""
    return station.alerts.change(id, change, actor)


@router.delete("/alert-destinations/{id}", status_code=204)
def remove_alert_destination(station: Running, actor: Actor, id: Id) -> None:
    station.alerts.remove(id, actor)


@router.post("/alert-destinations/{id}/test")
def test_alert_destination(station: Running, actor: Actor, id: Id) -> AlertTest:
    """Sends a message, and waits for the service's answer."""
    return station.alerts.test(id, actor)
