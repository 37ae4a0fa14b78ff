"""Pictures of Galactocentric positions and velocities."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from ..catalog.target import require_affine
from ..frames.cartesian import ICRS_TO_GALACTIC
from ..frames.defaults import is_galactocentric, parameters_of
from ..frames.solar_sets import PECULIAR_MOTIONS
from ..frames.units import KM_S, UNITS
from ..frames.uvw import UVW, UVWLSR
from ..kinematics.affine import Array
from ..tabular.names import listing
from . import draw
from .draw import Extent, Shape
from .sample import Sample, Values, floats, named_frame

__doctest_requires__ = {"*": ["matplotlib"]}


class NothingToDrawError(ValueError):
    """The data lack the components that a picture shows."""


def _components(coords: Any, frame: Any, *names: str) -> tuple[Sample, Values, Array]:
    sample = Sample.of(coords, frame)
    values, sun = sample.galactocentric(frame)
    if "x" not in values:
        raise NothingToDrawError(
            "This picture needs distances, and the data have none."
        )
    if any(name not in values for name in names):
        raise NothingToDrawError(
            "This picture needs 3D velocities, and the data lack proper motions or "
            "radial velocities."
        )
    return sample, values, sun


def _extent(given: Sequence[float] | None, default: Extent) -> Extent:
    if given is None:
        return default
    ends = np.array(given, dtype=float)
    are_four = ends.shape == (4,) and np.isfinite(ends).all()
    if not are_four or (ends[::2] >= ends[1::2]).any():
        raise ValueError(
            f"extent must be (left, right, bottom, top), each pair rising; got {given}."
        )
    return (ends[0], ends[1]), (ends[2], ends[3])


def _shape(extent: Extent, across: int) -> Shape:
    """Return the numbers of square bins, ``across`` along the longer side."""
    if across < 1:
        raise ValueError(f"bins must be a positive integer, got {across!r}.")
    sides = [high - low for low, high in extent]
    columns, rows = (max(1, round(across * side / max(sides))) for side in sides)
    return columns, rows


def _finish(ax: Any, names: tuple[str, str], extent: Extent, *notes: str | None) -> Any:
    x_label, y_label = (draw.label(draw.symbol(name), UNITS[name]) for name in names)
    ax.set(xlabel=x_label, ylabel=y_label, aspect="equal")
    ax.set(xlim=extent[0], ylim=extent[1])
    ax.locator_params(nbins=5)
    draw.note(ax, *notes)
    return ax


def _widened(extent: Extent) -> Extent:
    """Keep a picture of equal scales from becoming a sliver."""
    least = 0.6 * max(high - low for low, high in extent)
    x, y = (
        (low - (pad := max(least - (high - low), 0) / 2), high + pad)
        for low, high in extent
    )
    return x, y


def _around(x: Array, y: Array, sun: Any) -> Extent:
    """Return limits around the stars, the Sun and, for a wide sample, the centre."""
    local = _widened((draw.limits(x, sun[0]), draw.limits(y, sun[1])))
    # A sample this small would vanish under the Sun's marker.
    if len(x) > 1 and max(high - low for low, high in local) < 0.2 * abs(sun[0]):
        return local
    return _widened((draw.limits(x, 0, sun[0]), draw.limits(y, 0, sun[1])))


def _landmarks(ax: Any, sun: tuple[float, float], extent: Extent) -> None:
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
        column, unit = sample.column(color), catalog.unit(color)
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
    image = ax.pcolormesh(
        *grid.edges, medians, vmin=low, vmax=high, cmap="plasma", rasterized=True
    )
    draw.colorbar(ax, image, extend="both").set_label(text, parse_math=False)


def _plane(
    names: tuple[str, str],
    coords: Any,
    color: Any,
    frame: Any,
    extent: Any,
    bins: int | None,
    ax: Any,
) -> Any:
    sample, values, sun = _components(coords, frame)
    at_sun = (sun[0], sun[1]) if names[0] == "x" else (np.hypot(*sun[:2]), sun[2])
    columns, text = [values[name] for name in names], ""
    if color is not None:
        third, text = _colour(sample, values, color)
        columns.append(third)
    x, y, *colours = draw.present(*columns)
    extent = _extent(extent, _around(x, y, at_sun))
    if bins is None:
        bins = max(40, draw.bins_across(len(x) // (2 if colours else 1)))
    shape = _shape(extent, bins)
    ax = draw.axes(ax, (6, 5))
    if colours:
        _medians(ax, draw.Bins(x, y, extent, shape), colours[0], text)
    else:
        draw.stars(ax, x, y, extent, shape)
    _landmarks(ax, at_sun, extent)
    return _finish(ax, names, extent, draw.beyond(x, y, extent), sample.assumption)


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
    sample, values, sun = _components(coords, frame, "v_x", "v_y")
    columns = draw.present(*(values[name] for name in ("x", "y", "v_x", "v_y")))
    x, y = columns[:2]
    limits = _extent(extent, _around(x, y, sun[:2]))
    shape = _shape(limits, bins)
    grid = draw.Bins(x, y, limits, shape)
    enough = grid.counts >= max(min_count, 1)
    means = [grid.mean(column)[enough] for column in columns]
    ax, lacking = draw.axes(ax, (6, 5)), None
    if enough.any():
        typical = float(f"{np.median(np.hypot(*means[2:])):.1g}") or 1.0
        side = (limits[0][1] - limits[0][0]) / shape[0]
        scale = {"angles": "xy", "scale_units": "xy", "scale": typical / (0.9 * side)}
        arrows = ax.quiver(
            *means, pivot="middle", color="#31688e", width=0.005, **scale
        )
        style = {"labelpos": "W", "fontproperties": {"size": "small"}}
        ax.quiverkey(arrows, 0.95, -0.14, typical, f"{typical:g} km/s", **style)
    else:
        lacking = f"no bin has {min_count} stars with velocities"
    _landmarks(ax, (sun[0], sun[1]), limits)
    outside = draw.beyond(x, y, limits)
    return _finish(ax, ("x", "y"), limits, lacking, outside, sample.assumption)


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
    sample, values, _ = _components(coords, frame, "v_r", "v_phi")
    x, y = draw.present(values["v_r"], values["v_phi"])
    limits = _extent(extent, _widened((draw.limits(x), draw.limits(y, 0))))
    shape = _shape(limits, draw.bins_across(len(x)) if bins is None else bins)
    ax = draw.axes(ax, (6, 5))
    draw.stars(ax, x, y, limits, shape)
    outside = draw.beyond(x, y, limits)
    return _finish(ax, ("v_r", "v_phi"), limits, outside, sample.assumption)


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
    values = sample.cartesian(affine)
    if "v_x" not in values:
        raise NothingToDrawError(
            "This picture needs 3D velocities, and the data lack distances, proper "
            "motions or radial velocities."
        )
    x, y = draw.present(values["v_y"], np.hypot(values["v_x"], values["v_z"]))
    across, top = draw.limits(x, -100, 50), draw.limits(y, 100)[1]
    limits = _extent(extent, (across, (0.0, max(top, 0.4 * (across[1] - across[0])))))
    shape = _shape(limits, draw.bins_across(len(x)) if bins is None else bins)
    ax = draw.axes(ax, (6.5, 4.5))
    draw.stars(ax, x, y, limits, shape)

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
    ax.set_xlabel(f"{draw.label(v_, KM_S)}\n{words}")
    ax.set_ylabel(draw.label(rf"\sqrt{{{u_}^2 + {w_}^2}}", KM_S))
    ax.set_aspect("equal")
    outside = draw.beyond(x, y, limits)
    draw.note(ax, f"rings every {step} km/s", outside, sample.assumption)
    return ax
