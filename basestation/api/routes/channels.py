"""Channels' names and units, and the bands in which readings should stay."""

from typing import Annotated

from fastapi import APIRouter, Path

from basestation.api.common import Actor, Items, NodeId, Running
from basestation.facade.channels import Band, Channel, ChannelChange, NewBand

router = APIRouter(tags=["readings"])

ChannelNumber = Annotated[int, Path(ge=0, le=255)]


@router.get("/channels")
def list_channels(station: Running) -> Items[Channel]:
    """Temperature, humidity, and any other that a sensor has sent or an operator has named."""
    return Items(items=station.channels.all())


@router.patch("/channels/{channel}")
def change_channel(station: Running, actor: Actor, channel: ChannelNumber, change: ChannelChange) -> Channel:
    """Name it, give its unit, or set its target band for the whole site."""
    return station.channels.change(channel, change, actor)


@router.put("/nodes/{node}/bands/{channel}")
def set_band(station: Running, actor: Actor, node: NodeId, channel: ChannelNumber, band: NewBand) -> Band:
    """Give a sensor a target band of its own. With neither limit, it is excused from the site's."""
    return station.channels.set_band(node, channel, band, actor)


@router.delete("/nodes/{node}/bands/{channel}", status_code=204)
def clear_band(station: Running, actor: Actor, node: NodeId, channel: ChannelNumber) -> None:
    """The site's band holds for the sensor again."""
    station.channels.set_band(node, channel, None, actor)
