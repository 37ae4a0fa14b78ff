"""Pictures of Galactocentric positions and velocities."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from ..catalog.columns.fields import DEFAULT_MARKS
from ..catalog.target import require_affine
from ..frames.cartesian import ICRS_TO_GALACTIC
from ..frames.defaults import is_galactocentric, parameters_of
from ..frames.solar_sets import PECULIAR_MOTIONS
from ..frames.units import KM_S, UNITS
from ..frames.uvw import UVW, UVWLSR
from ..kinematics.affine import Array
from ..tabular.names import listing
from . import draw
from .draw import Extent
from .sample import Sample, Values, floats, named_frame

__doctest_requires__ = {"*": ["matplotlib"]}

#: The widths of a sample that is drawn close up, in kpc and in km/s.
_LOCAL, _COLD = 1.6, 100.0


def _columns(values: Values, *names: str) -> list[Array]:
    """Return the components that a picture shows, or refuse data that lack them."""
    if all(name in values for name in names):
        return [values[name] for name in names]
    lack = "3D velocities, and the data lack proper motions or radial velocities"
    if "x" not in values:
        lack = "distances, and the data have none"
    raise ValueError(f"This picture needs {lack}.")


def _extent(given: Sequence[float] | None, default: Extent) -> Extent:
    ends = np.array(np.ravel(default) if given is None else given, dtype=float)
    are_four = ends.shape == (4,) and np.isfinite(ends).all()
    if not are_four or (ends[::2] >= ends[1::2]).any():
        raise ValueError(
            f"extent must be (left, right, bottom, top), each pair rising; got {given}."
        )
    return (ends[0], ends[1]), (ends[2], ends[3])


def _around(x: Array, y: Array, small: float, *also: Any) -> Extent:
    """Return limits around the stars, other points and, for a wide sample, zero."""
    # With zero in view, a small sample would be a dot, or under the Sun's marker.
    extent = draw.square(x, y, *also)
    is_small = len(x) > 1 and np.ptp(extent[0]) < small
    return extent if is_small else draw.square(x, y, *also, (0, 0))


def _landmarks(ax: Any, sun: Any, extent: Extent) -> None:
    left, right = extent[0]
    centre = "Galactic centre" + (" →" if right < 0 else " ←" if left > 0 else "")
    style = {"linestyle": "none", "markeredgecolor": "black", "zorder": 5}
    ax.plot(*sun, marker="*", markersize=12, color="gold", label="Sun", **style)
    ax.plot(0, 0, marker="P", markersize=9, color="white", label=centre, **style)
    draw.legend(ax)


def _colour(sample: Sample, values: Values, color: Any) -> tuple[Array, str]:
    """Return the values to colour by, and their name with its unit."""
    catalog = sample.catalog
    if not isinstance(color, str):
        column, unit = floats(color, "color"), getattr(color, "unit", None)
        if len(column) != len(values["x"]):
            raise ValueError(
                f"color has {len(column)} values for {len(values['x'])} stars."
            )
    elif color in values:
        column, unit = values[color], UNITS[color]
    elif catalog is not None and color in catalog.names:
        data, mask = catalog.cells(color)
        column = floats(data if mask is None else np.ma.array(data, mask=mask), color)
        column = np.where(np.isin(column, DEFAULT_MARKS), np.nan, column)
        unit = catalog.unit(color)
    else:
        choices = list(dict.fromkeys([*values, *(catalog.names if catalog else [])]))
        raise ValueError(
            f"color names {color!r}, which is not among: {listing(choices)}."
        )
    text = f"median {color if isinstance(color, str) else 'value'}"
    return column, f"{text} [{str(unit).replace(' ', '')}]" if unit else text


def _medians(ax: Any, grid: draw.Bins, values: Array, text: str) -> None:
    """Colour each bin by the median of its stars' values."""
    medians = np.ma.masked_invalid(grid.median(values))
    # Bins count by their stars, or a few lone outliers would set the scale.
    weights = -(-grid.counts.ravel() // (1 + len(values) // 200_000))
    weighted = np.repeat(medians.data, weights)
    low, high = np.percentile(weighted, [1, 99]) if weighted.size else (0, 1)
    draw.image(ax, grid.edges, medians, text, vmin=low, vmax=high, cmap="plasma")


def _plane(
    names: tuple[str, str],
    coords: Any,
    color: Any,
    frame: Any,
    extent: Any,
    bins: int | None,
    ax: Any,
) -> Any:
    sample = Sample.of(coords, frame)
    values, sun = sample.galactocentric(frame)
    at_sun = (sun[0], sun[1]) if names[0] == "x" else (np.hypot(*sun[:2]), sun[2])
    columns, text = _columns(values, *names), ""
    if color is not None:
        third, text = _colour(sample, values, color)
        columns.append(third)
    x, y, *colours = draw.present(*columns)
    (left, right), up = _around(x, y, _LOCAL, at_sun)
    # No radius is negative, so the room to spare goes to the right.
    spare = min(left + 0.05 * (right - left), 0) if names[0] == "r" else 0
    extent = _extent(extent, ((left - spare, right - spare), up))
    if bins is None:
        bins = max(40, draw.bins_across(len(x) // (2 if colours else 1)))
    ax = draw.axes(ax)
    if colours:
        _medians(ax, draw.Bins(x, y, extent, bins), colours[0], text)
    else:
        draw.stars(ax, x, y, extent, bins)
    _landmarks(ax, at_sun, extent)
    return draw.finish(ax, x, y, extent, names, sample.assumption)


def face_on(
    coords: Any,
    color: Any = None,
    *,
    frame: Any = None,
    extent: Sequence[float] | None = None,
    bins: int | None = None,
    ax: Any = None,
) -> Any:
    """Draw x against y, as seen from the north, with the Sun and the centre marked.

    Parameters
    ----------
    coords : `~astropy.coordinates.SkyCoord` or table
        The stars.
    color : str or array-like, optional
        A column, a component such as ``"v_phi"``, or one value for each star. Bins are
        coloured by its median instead of by their number of stars.
    frame : Galactocentric frame, optional
        By default the stars' own, or else ``GaiaGalactocentric()``. For a result
        without metadata it is the frame that the result is in, whichever that is.
    extent : (left, right, bottom, top), optional
        The limits in kpc. By default far outliers are left out, and counted in a note.
    bins : int, optional
        The number of bins along the longer side.
    ax : `~matplotlib.axes.Axes`, optional
        Where to draw; by default in a new figure.

    Returns
    -------
    `~matplotlib.axes.Axes`

    Examples
    --------
    >>> from astropy_galext import mock_catalog, plot
    >>> stars = mock_catalog(2000)
    >>> ax = plot.face_on(stars, color="v_phi")
    """
    return _plane(("x", "y"), coords, color, frame, extent, bins, ax)


def edge_on(
    coords: Any,
    color: Any = None,
    *,
    frame: Any = None,
    extent: Sequence[float] | None = None,
    bins: int | None = None,
    ax: Any = None,
) -> Any:
    """Draw the height z against the cylindrical radius r, both in kpc.

    Parameters
    ----------
    coords, color, frame, extent, bins, ax
        As for `face_on`.

    Returns
    -------
    `~matplotlib.axes.Axes`

    Examples
    --------
    >>> from astropy_galext import mock_catalog, plot
    >>> stars = mock_catalog(2000)
    >>> ax = plot.edge_on(stars)
    """
    return _plane(("r", "z"), coords, color, frame, extent, bins, ax)


def velocity_field(
    coords: Any,
    *,
    frame: Any = None,
    extent: Sequence[float] | None = None,
    bins: int = 16,
    min_count: int = 3,
    ax: Any = None,
) -> Any:
    """Draw the mean (v_x, v_y) in bins of x and y as arrows, with a key in km/s.

    Parameters
    ----------
    coords, frame, extent, bins, ax
        As for `face_on`.
    min_count : int, optional
        The fewest stars that give a bin its arrow, which stands at their mean position.

    Returns
    -------
    `~matplotlib.axes.Axes`

    Examples
    --------
    >>> from astropy_galext import mock_catalog, plot
    >>> stars = mock_catalog(2000)
    >>> ax = plot.velocity_field(stars, bins=8)
    """
    sample = Sample.of(coords, frame)
    values, sun = sample.galactocentric(frame)
    x, y, *motion = draw.present(*_columns(values, "x", "y", "v_x", "v_y"))
    limits = _extent(extent, _around(x, y, _LOCAL, sun))
    grid = draw.Bins(x, y, limits, bins)
    enough = grid.counts >= max(min_count, 1)
    means = [grid.mean(column)[enough] for column in (x, y, *motion)]
    ax, lacking = draw.axes(ax), None
    if enough.any():
        typical = float(f"{np.percentile(np.hypot(*means[2:]), 75):.1g}") or 1.0
        length, right = 0.9 * np.diff(grid.edges[0])[0], limits[0][1]
        scale = {"angles": "xy", "scale_units": "xy", "scale": typical / length}
        ax.quiver(*means, pivot="middle", color=draw.COLOUR, width=0.005, **scale)
        # Unlike a quiverkey, this stays level with the x label in axes of any size.
        ends = (right, 0.5), (right - length, 0.5), ("data", ax.xaxis.label)
        arrow = {"arrowstyle": "->", "shrinkA": 0, "shrinkB": 0, "patchA": None}
        arrow |= {"relpos": (1, 0.5), "color": draw.COLOUR}
        style = {"size": 8, "ha": "right", "va": "center", "annotation_clip": False}
        ax.annotate(f"{typical:g} km/s ", *ends, arrowprops=arrow, **style)
    else:
        lacking = f"no bin has {min_count} stars with velocities"
    _landmarks(ax, sun[:2], limits)
    return draw.finish(ax, x, y, limits, ("x", "y"), lacking, sample.assumption)


def velocities(
    coords: Any,
    *,
    frame: Any = None,
    extent: Sequence[float] | None = None,
    bins: int | None = None,
    ax: Any = None,
) -> Any:
    """Draw v_phi against v_r, in km/s. In a right-handed frame the disc is near -230.

    Parameters
    ----------
    coords, frame, extent, bins, ax
        As for `face_on`, with ``extent`` in km/s.

    Returns
    -------
    `~matplotlib.axes.Axes`

    Examples
    --------
    >>> from astropy_galext import mock_catalog, plot
    >>> stars = mock_catalog(2000)
    >>> ax = plot.velocities(stars)
    """
    sample, names = Sample.of(coords, frame), ("v_r", "v_phi")
    x, y = draw.present(*_columns(sample.galactocentric(frame)[0], *names))
    limits = _extent(extent, _around(x, y, _COLD))
    ax = draw.stars(draw.axes(ax), x, y, limits, bins)
    return draw.finish(ax, x, y, limits, names, sample.assumption)


def _standard_of_rest(sample: Sample, frame: Any) -> UVW | UVWLSR:
    if isinstance(frame, UVW | UVWLSR):
        return frame
    if is_galactocentric(frame):
        name = parameters_of(frame).name
        return UVWLSR.from_parameter_set(name) if name in PECULIAR_MOTIONS else UVWLSR()
    if frame is not None and type(frame).__name__ != sample.own.name:
        raise TypeError(
            "frame must be UVWLSR, UVW, a Galactocentric frame or the one that the "
            f"stars are in, got {type(frame).__name__}."
        )
    if sample.own.name != "UVWLSR":
        return UVWLSR()
    # Not its whole map, which may be mirrored.
    return UVWLSR(v_bary=sample.own.affine.velocity_along(ICRS_TO_GALACTIC) * KM_S)


def toomre(
    coords: Any,
    *,
    frame: Any = None,
    extent: Sequence[float] | None = None,
    bins: int | None = None,
    ax: Any = None,
) -> Any:
    """Draw the Toomre diagram: hypot(U, W) against V, with rings of equal speed.

    Parameters
    ----------
    coords, extent, bins, ax
        As for `face_on`, with ``extent`` in km/s.
    frame : frame, frame class or str, optional
        `~astropy_galext.UVWLSR` or `~astropy_galext.UVW` is the standard of rest, which
        the axes name. By default that is the stars' own if they are in ``UVWLSR``, or
        else ``UVWLSR()``. A Galactocentric frame gives the Sun of a result without
        metadata, and the LSR too if its parameter set states one.

    Returns
    -------
    `~matplotlib.axes.Axes`

    Examples
    --------
    >>> from astropy_galext import mock_catalog, plot
    >>> stars = mock_catalog(2000)
    >>> ax = plot.toomre(stars, frame="uvw")
    """
    sample = Sample.of(coords, frame)
    rest = _standard_of_rest(sample, named_frame(frame))
    affine = require_affine(rest)
    v_x, v_y, v_z = _columns(sample.cartesian(affine), "v_x", "v_y", "v_z")
    x, y = draw.present(v_y, np.hypot(v_x, v_z))
    across, top = draw.limits(x, -100, 50), draw.limits(y, 100)[1]
    limits = _extent(extent, (across, (0.0, max(top, 0.4 * (across[1] - across[0])))))
    ax = draw.stars(draw.axes(ax, (6.5, 4.5)), x, y, limits, bins)

    turn, reach = np.linspace(0, np.pi, 181), np.hypot(*np.abs(limits).max(axis=1))
    step = 50 * max(1, round(reach / 250))
    for speed in np.arange(step, reach, step):
        ring = speed * np.cos(turn), speed * np.sin(turn)
        ax.plot(*ring, "--", color="0.5", linewidth=0.7)
    sun = ", ".join(f"{round(v, 3):g}" for v in affine.velocity)
    tag, words = ("LSR", f"LSR, in which the Sun has (U, V, W) = ({sun}) km/s")
    if isinstance(rest, UVW):
        tag, words = "helio", "Heliocentric: relative to the Sun"
    u_, v_, w_ = (rf"{name}_\mathrm{{{tag}}}" for name in "UVW")
    y_label = draw.label("v_x", rf"\sqrt{{{u_}^2 + {w_}^2}}")
    labels = f"{draw.label('v_y', v_)}\n{words}", y_label
    rings = f"rings every {step} km/s"
    return draw.finish(ax, x, y, limits, labels, rings, sample.assumption)
