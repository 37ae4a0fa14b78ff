"""Read a catalogue as a SkyCoord."""

from collections.abc import Mapping
from typing import Any

import astropy.units as u
from astropy import coordinates as coord

from ..frames.edges import velocity_on_sky
from . import tally
from .containers import Catalog
from .options import Options
from .stars import read_icrs


def to_skycoord(
    table: Any,
    *,
    distance: str | u.Quantity | None = None,
    parallax_zero_point: str | u.Quantity | None = None,
    columns: Mapping[str, str] | None = None,
    units: Mapping[str, Any] | None = None,
) -> coord.SkyCoord:
    """Return a Gaia table's stars as ICRS coordinates.

    Parameters
    ----------
    table : table-like
        Any table in memory that `transform_table` takes.
    distance, parallax_zero_point, columns, units : optional
        As for `transform_table`.

    Returns
    -------
    `~astropy.coordinates.SkyCoord`
        One entry for each row, in deg, kpc, mas/yr and km/s. A gap is NaN, and so is
        the distance for a parallax that is not positive. A component whose column is
        absent is left out.

    Examples
    --------
    >>> import astropy_galext as gx
    >>> gx.to_skycoord({"RA_ICRS": [30.0], "DE_ICRS": [10.0], "Plx": [0.5]})
    <SkyCoord (ICRS): (ra, dec, distance) in (deg, deg, kpc)
        [(30., 10., 2.)]>
    """
    options = Options.among(locals())
    views, counts = read_icrs(Catalog(table), options)
    tally.warn(tally.messages(counts))
    values = {name: array.copy() for name, array in views.items()}
    parts = [values["lon"] << u.deg, values["lat"] << u.deg]
    kind = coord.UnitSphericalRepresentation
    if "distance" in values:
        kind = coord.SphericalRepresentation
        parts.append(values["distance"] << u.kpc)
    data = kind(*parts, differentials=velocity_on_sky(values), copy=False)
    return coord.SkyCoord(coord.ICRS(data, copy=False), copy=False)
