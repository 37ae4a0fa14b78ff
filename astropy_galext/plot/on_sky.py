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
from ..kinematics.affine import Array
from ..kinematics.geometry import direction_of, project, unit_vector
from ..kinematics.trig import wrap
from . import draw
from .sample import Sample, Values

__doctest_requires__ = {"*": ["matplotlib"]}


def _on_map(values: Values) -> tuple[Array, Array]:
    """Return x and y in radians: longitude grows to the left from the middle."""
    lon, lat = draw.present(values["lon"], values["lat"])
    return -np.radians(wrap(lon, -180.0)), np.radians(lat)


def _equator(circle: BaseCoordinateFrame, frame: BaseCoordinateFrame) -> list[Array]:
    lon = np.linspace(0, 360, 1441) * u.deg
    ring = circle.realize_frame(coord.UnitSphericalRepresentation(lon, 0 * lon))
    x, y = _on_map(Sample.of(ring).spherical(frame))
    # The line jumps at the map's edge, and over a pole.
    jumps = np.flatnonzero(abs(np.diff(x)) > np.pi / 2) + 1
    return [np.insert(values, jumps, np.nan) for values in (x, y)]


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
    # A map in FK5 or FK4 does not say that a table's ra and dec are in that frame.
    is_equatorial = component_names(frame, False)["lon"] == "ra"
    sample = Sample.of(coords, None if is_equatorial else frame)
    values = sample.spherical(frame)
    x, y = _on_map(values)
    ax = draw.axes(ax, (8, 4.2), "aitoff")
    if len(x) > draw.MOST_POINTS:
        draw.density(ax, *_surface_density(x, y), "stars per deg²")
    else:
        draw.points(ax, x, y)
    if equator is not None:
        equator = as_frame(equator)
        style = {"label": f"{type(equator).__name__} equator", "linewidth": 1.2}
        # It runs over a density, but under single stars, which it would hide.
        zorder = 2 if len(x) > draw.MOST_POINTS else 0.9
        ax.plot(*_equator(equator, frame), color="crimson", zorder=zorder, **style)
        draw.legend(ax)
    is_small = len(x) > 1 and np.ptp(draw.square(x, y)[0]) < np.radians(3)
    if is_small or len(x) == 1:  # it is easily overlooked
        ax.plot(np.median(x), np.median(y), "o", ms=14, mfc="none", mec=draw.COLOUR)

    labels = _labels(frame)
    x_ticks, y_ticks = np.arange(-120.0, 121, 60), np.arange(-60.0, 61, 30)
    ticks = _in_degrees(wrap(-x_ticks, start_of_longitudes(frame)))
    halo = draw.matplotlib("patheffects").withStroke(linewidth=2.5, foreground="white")
    ax.set_xticks(np.radians(x_ticks), ticks, path_effects=[halo])
    ax.set_yticks(np.radians(y_ticks), _in_degrees(y_ticks))
    if ax.name == "rectilinear":
        ax.set(xlim=(-np.pi, np.pi), ylim=(-np.pi / 2, np.pi / 2))
    ax.grid(True, color="0.6", linewidth=0.4)
    ax.set_axisbelow(False)
    ax.set(xlabel=labels["lon"], ylabel=labels["lat"])
    lacking = len(values["lon"]) - len(x)
    skipped = f"{lacking:,} without a position" if lacking else None
    draw.note(ax, skipped, sample.assumption, between="; ")
    return ax


def own_stream(sample: Sample) -> type | None:
    """Return the class of the stream frame that a sample is in, if it is in one."""
    kind = frame_named(sample.own.name)
    return kind if kind is not None and issubclass(kind, SkyFrame) else None


def _labels(frame: BaseCoordinateFrame) -> dict[str, str]:
    """Return the labels of a frame's angles and proper motions."""
    lon, lat = (draw.symbol(component_names(frame, False)[n]) for n in ("lon", "lat"))
    return {
        "lon": f"{type(frame).__name__} {draw.label('lon', lon)}",
        "lat": draw.label("lat", lat),
        "pm_lon": draw.label("pm_lon", rf"\mu_{{{lon}}} \cos {lat}"),
        "pm_lat": draw.label("pm_lat", rf"\mu_{{{lat}}}"),
    }


def _on_motions(sample: Sample) -> list[str]:
    return [
        "solar motion removed" * sample.is_corrected,
        "stars with 3D velocities only" * ("x" in sample.values),
    ]


def _start_of_axis(lon: Array, usual: float) -> float:
    """Return the frame's least longitude, unless that cuts a compact sample in two."""
    # The Sagittarius dwarf lies on both sides of Lambda = 0.
    (lon,), other = draw.present(lon), usual + (180 if usual < 0 else -180)
    spans = [np.ptp(draw.limits(wrap(lon, start))) for start in (usual, other)]
    return other if spans[1] < spans[0] / 2 else usual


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
    values = sample.spherical(None if kind else frame)
    chosen, selection = np.ones(len(values["lat"]), bool), None
    if width is not None:
        degrees = u.Quantity(width, u.deg).value
        chosen = abs(values["lat"]) <= degrees
        share = f"{chosen.sum():,} of {len(chosen):,}"
        selection = f"{share} within {degrees:g}° of the equator"
    start = _start_of_axis(values["lon"][chosen], start_of_longitudes(frame))
    lon = wrap(values["lon"], start)[chosen]
    along = (start, start + 360)
    if np.isfinite(lon).any():
        along = draw.limits(draw.present(lon)[0], within=along)

    if np.ndim(ax) == 0:
        ax = draw.grid(ax, (8, 6), 3).subplots(sharex=True)
    panels = np.ravel(np.array(ax, dtype=object))
    if len(panels) != 3:
        raise ValueError(f"ax must be one Axes or three, got {len(panels)}.")
    # The page hides the panels for which it has no proper motions.
    labels, last = _labels(frame), panels[-1 if panels[-1].get_visible() else 0]
    for panel, name in zip(panels, ("lat", "pm_lon", "pm_lat"), strict=True):
        column = values[name][chosen] if name in values else lon * np.nan
        x, y = draw.present(lon, column)
        up = draw.limits(y, within=(-90, 90)) if name == "lat" else draw.limits(y)
        extent, across = (along, up), draw.bins_across(4 * len(x), 240)
        draw.stars(panel, x, y, extent, (across, max(across // 3, 24)))
        panel.set(xlim=along, ylim=up, ylabel=labels[name].replace(" [", "\n["))
        panel.tick_params(labelbottom=panel is last)
        notes = [selection, sample.assumption] if name == "lat" else _on_motions(sample)
        empty = None if len(x) else "no stars to show"
        draw.note(panel, *notes, draw.beyond(x, y, extent), empty, between="; ")
    last.set_xlabel(labels["lon"])
    return panels


def close_ups(sample: Sample, on_sky: Any, moving: Any) -> None:
    """Draw the stars around their middle, with east to the left, and their motions."""
    icrs, labels = sample.spherical(coord.ICRS()), _labels(coord.ICRS())
    vectors = unit_vector(*draw.present(icrs["lon"], icrs["lat"]))
    middle, _ = direction_of(tuple(np.median(vectors, axis=1)))
    east, north, outwards = project(middle.triad, vectors)
    # An azimuthal equidistant map has no seam and no pole, and a place for every star.
    angle = np.degrees(np.arctan2(np.hypot(east, north), outwards))
    bearing = np.arctan2(east, north)
    x, y = angle * np.sin(bearing), angle * np.cos(bearing)
    ra, dec = middle.angles()
    sides = f"east of RA {ra:.3f}° [deg]", f"north of Dec ${dec:+z.3f}$° [deg]"
    _close_up(on_sky, x, y, sides).invert_xaxis()
    x, y = draw.present(*(icrs.get(name, x[:0]) for name in ("pm_lon", "pm_lat")))
    _close_up(moving, x, y, (labels["pm_lon"], labels["pm_lat"]), *_on_motions(sample))


def _close_up(ax: Any, x: Array, y: Array, labels: Any, *notes: str) -> Any:
    extent = draw.square(x, y)
    return draw.finish(draw.stars(ax, x, y, extent), x, y, extent, labels, *notes)
