"""Positions: degrees as metres, and the mistakes that show in the shape of a site."""

import numpy as np

from basestation.surveys.numbers import Floats
from basestation.surveys.report import Report, listed

EARTH_RADIUS_METRES = 6_371_000
_SMALLEST_SITE_METRES = 0.5
# A stray node is this far from the middle, and this many times as far as a typical one.
_STRAY_METRES, _STRAY_TIMES = 1000, 50


def in_metres(ids: list[str], latitude: Floats, longitude: Floats, report: Report) -> tuple[Floats, Floats]:
    """East and north of the first node that has a position, which is exact enough across a site."""
    no_fix = (latitude == 0) & (longitude == 0)
    if no_fix.any():
        report.warnings.append(
            f"Left {_named(ids, no_fix)} with no position: latitude and longitude 0, 0 mean no GPS fix."
        )
    latitude, longitude = (np.where(no_fix, np.nan, degrees) for degrees in (latitude, longitude))
    first = int(np.argmax(~np.isnan(latitude + longitude)))
    east = (longitude - longitude[first] + 180) % 360 - 180
    x = np.radians(east) * np.cos(np.radians(latitude[first])) * EARTH_RADIUS_METRES
    return x.round(2), (np.radians(latitude - latitude[first]) * EARTH_RADIUS_METRES).round(2)


def check_shape(ids: list[str], x: Floats, y: Floats, report: Report) -> None:
    placed = ~np.isnan(x + y)
    if not placed.any():
        return
    distance = np.hypot(x - np.median(x[placed]), y - np.median(y[placed]))
    typical = np.median(distance[placed])
    if 0 < typical < _SMALLEST_SITE_METRES / 2 and np.abs([x[placed], y[placed]]).max() <= 180:
        report.warnings.append(
            f"As metres, x and y put most nodes within {2000 * typical:.2g} mm of each other. If they are "
            "degrees, name them longitude and latitude."
        )
    elif (stray := distance > max(_STRAY_METRES, _STRAY_TIMES * typical)).any():
        report.warnings.append(
            f"Check the position of {_named(ids, stray)}: "
            f"up to {distance[stray].max() / 1000:,.0f} km from the other nodes."
        )


def _named(ids: list[str], chosen: np.ndarray) -> str:
    return listed(ids[index] for index in np.flatnonzero(chosen))
