"""Pictures of the sky, and of a stream along its own longitude."""

from typing import Any

import astropy.units as u
import numpy as np
from astropy import coordinates as coord
from astropy.coordinates import BaseCoordinateFrame

from ..frames.aliases import frame_named
from ..frames.maps import as_frame, component_names, start_of_longitudes
from ..frames.named_streams import Sagittarius
from ..frames.sky import SkyFrame
from ..frames.units import UNITS
from ..kinematics.affine import Array
from ..kinematics.trig import wrap
from . import draw
from .galaxy import NothingToDrawError
from .sample import Sample, Values

__doctest_requires__ = {"*": ["matplotlib"]}


def _across(lon: Array) -> Array:
    """Return the map's x, in radians: longitude grows to the left from the middle."""
    return -np.radians(wrap(lon, -180.0))


def _equator(
    stream_frame: BaseCoordinateFrame, frame: BaseCoordinateFrame
) -> tuple[Array, Array]:
    lon = np.linspace(0, 360, 1441) * u.deg
    ring = stream_frame.realize_frame(coord.UnitSphericalRepresentation(lon, 0 * lon))
    seen = Sample.of(ring).spherical(frame)
    x, y = _across(seen["lon"]), np.radians(seen["lat"])
    # The line jumps at the map's edge, and over a pole.
    jumps = np.flatnonzero(abs(np.diff(x)) > np.pi / 2) + 1
    return np.insert(x, jumps, np.nan), np.insert(y, jumps, np.nan)


def _surface_density(x: Array, y: Array) -> tuple[list[Array], Array]:
    """Return a grid's edges, and the stars per square degree in it."""
    rows = 12 * max(3, draw.bins_across(len(x) // 6, 180) // 12)
    grid = draw.Bins(x, y, ((-np.pi, np.pi), (-np.pi / 2, np.pi / 2)), (2 * rows, rows))
    areas = np.diff(np.sin(grid.edges[1])) * (np.pi / rows) * np.degrees(1) ** 2
    density = grid.counts / areas[:, None]
    # Cells are joined towards the poles, where one star would make a sliver look dense.
    divisors = np.array([n for n in range(1, rows + 1) if 2 * rows % n == 0])
    for row, area in zip(density, areas, strict=True):
        joined = divisors[np.argmin(abs(np.log(divisors * area / areas.max())))]
        row[:] = row.reshape(-1, joined).mean(axis=1).repeat(joined)
    return grid.edges, density


def _directions(sample: Sample, frame: BaseCoordinateFrame | None) -> Values:
    values = sample.spherical(frame)
    if "lon" not in values:
        raise NothingToDrawError(
            "This frame's directions need distances, and the data have none."
        )
    return values


def _in_degrees(ticks: Array) -> list[str]:
    return [f"{tick:.0f}°".replace("-", "\u2212") for tick in ticks + 0.0]  # no -0


def sky(
    coords: Any, frame: Any = "galactic", *, equator: Any = None, ax: Any = None
) -> Any:
    """Draw an Aitoff map, with longitude growing to the left from zero in the middle.

    Parameters
    ----------
    coords : `~astropy.coordinates.SkyCoord` or table
        The stars.
    frame : frame, frame class or str, optional
        The map's frame.
    equator : frame, frame class or str, optional
        A stream whose equator to draw over the map.
    ax : `~matplotlib.axes.Axes`, optional
        Where to draw, best with ``projection="aitoff"``; by default in a new figure.

    Returns
    -------
    `~matplotlib.axes.Axes`
        Its data coordinates are minus the longitude, and the latitude, in radians.

    Examples
    --------
    >>> from astropy_galext import mock_catalog, plot
    >>> stars = mock_catalog(2000)
    >>> ax = plot.sky(stars, equator="gd1")
    """
    frame = as_frame(frame)
    names = component_names(frame, False)
    # A map in FK5 or FK4 does not say that a table's ra and dec are in that frame.
    sample = Sample.of(coords, None if names["lon"] == "ra" else frame)
    values = _directions(sample, frame)
    lon, lat = draw.present(values["lon"], values["lat"])
    x, y = _across(lon), np.radians(lat)
    ax = draw.axes(ax, (8, 4.2), "aitoff")
    if len(x) > draw.MOST_POINTS:
        draw.density(ax, *_surface_density(x, y), "stars per deg²")
    else:
        draw.points(ax, x, y)
    if equator is not None:
        equator = as_frame(equator)
        name = f"{type(equator).__name__} equator"
        ax.plot(*_equator(equator, frame), color="crimson", linewidth=1.2, label=name)
        draw.legend(ax)

    x_ticks, y_ticks = np.arange(-120.0, 121, 60), np.arange(-60.0, 61, 30)
    labels = _in_degrees(wrap(-x_ticks, start_of_longitudes(frame)))
    halo = draw.matplotlib("patheffects").withStroke(linewidth=2.5, foreground="white")
    ax.set_xticks(np.radians(x_ticks), labels, path_effects=[halo])
    ax.set_yticks(np.radians(y_ticks), _in_degrees(y_ticks))
    if ax.name == "rectilinear":
        ax.set(xlim=(-np.pi, np.pi), ylim=(-np.pi / 2, np.pi / 2))
    ax.grid(True, color="0.6", linewidth=0.4)
    ax.set_axisbelow(False)
    x_label, y_label = (
        draw.label(draw.symbol(names[n]), u.deg) for n in ("lon", "lat")
    )
    ax.set(xlabel=f"{type(frame).__name__} {x_label}", ylabel=y_label)
    lacking = len(values["lon"]) - len(x)
    skipped = f"{lacking:,} without a position" if lacking else None
    draw.note(ax, skipped, sample.assumption, right=True)
    return ax


def own_stream(sample: Sample) -> type | None:
    """Return the class of the stream frame that a sample is in, if it is in one."""
    kind = frame_named(sample.own.name)
    return kind if kind is not None and issubclass(kind, SkyFrame) else None


def stream(coords: Any, frame: Any = None, *, width: Any = None, ax: Any = None) -> Any:
    """Draw the latitude and both proper motions along a stream's longitude.

    Parameters
    ----------
    coords : `~astropy.coordinates.SkyCoord` or table
        The stars.
    frame : frame, frame class or str, optional
        The stream; by default the one whose frame the stars are in, or else
        `~astropy_galext.Sagittarius`.
    width : `~astropy.units.Quantity` ['angle'], optional
        Keep only the stars within this angle of the stream's equator.
    ax : three `~matplotlib.axes.Axes`, or one to divide, optional
        Where to draw; by default in a new figure.

    Returns
    -------
    array of three `~matplotlib.axes.Axes`
        Angles are in deg and proper motions in mas/yr, the first times cos(latitude).

    Examples
    --------
    >>> from astropy_galext import mock_catalog, plot
    >>> stars = mock_catalog(2000)
    >>> panels = plot.stream(stars, "sagittarius")
    """
    sample = Sample.of(coords, frame)
    kind = own_stream(sample) if frame is None else None
    frame = as_frame((kind or Sagittarius) if frame is None else frame)
    values = _directions(sample, None if kind else frame)
    names = component_names(frame, False)
    chosen, selection = np.ones(len(values["lat"]), bool), None
    if width is not None:
        degrees = u.Quantity(width, u.deg).value
        chosen = abs(values["lat"]) <= degrees
        selection = f"within {degrees:g}° of the equator"
    start = start_of_longitudes(frame)
    lon = wrap(values["lon"], start)[chosen]
    low, high = draw.limits(draw.present(lon)[0])
    along = (max(low, start), min(high, start + 360))
    if not np.isfinite(lon).any():
        along = (start, start + 360)

    if np.ndim(ax) == 0:
        figure, cells = draw.grid(ax, (8, 6), 3, 1)
        if ax is None:
            ax = cells.subplots(sharex=True)
        else:
            ax = [figure.add_subplot(cell) for cell in cells]
    panels = np.ravel(np.array(ax, dtype=object))
    if len(panels) != 3:
        raise ValueError(f"ax must be one Axes or three, got {len(panels)}.")
    lon_symbol, lat_symbol = draw.symbol(names["lon"]), draw.symbol(names["lat"])
    symbols = {
        "lat": lat_symbol,
        "pm_lon": rf"\mu_{{{lon_symbol}}} \cos {lat_symbol}",
        "pm_lat": rf"\mu_{{{lat_symbol}}}",
    }
    on_motions = [
        "solar motion removed" * sample.is_corrected,
        "stars with 3D velocities only" * ("x" in sample.values),
    ]
    for panel, (name, symbol) in zip(panels, symbols.items(), strict=True):
        column = values[name][chosen] if name in values else lon * np.nan
        x, y = draw.present(lon, column)
        low, high = draw.limits(y)
        if name == "lat":
            low, high = max(low, -90), min(high, 90)
        extent, across = (along, (low, high)), draw.bins_across(4 * len(x), 240)
        draw.stars(panel, x, y, extent, (across, max(across // 3, 24)))
        panel.set_ylabel(draw.label(symbol, UNITS[name]).replace(" [", "\n["))
        panel.tick_params(labelbottom=panel is panels[-1])
        remarks = [selection, sample.assumption] if name == "lat" else on_motions
        empty = None if len(x) else "no stars to show"
        draw.note(panel, *remarks, draw.beyond(x, y, extent), empty)
    panels[-1].set_xlabel(f"{type(frame).__name__} {draw.label(lon_symbol, u.deg)}")
    return panels
