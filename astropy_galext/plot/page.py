"""One page of all the pictures."""

from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
from astropy.coordinates import ICRS

from ..frames.defaults import is_galactocentric
from ..frames.great_circle import GreatCircle
from ..frames.maps import as_frame
from ..frames.named_streams import Sagittarius
from ..frames.sky import SkyFrame
from . import draw
from .galaxy import edge_on, face_on, velocities, velocity_field
from .on_sky import close_ups, own_stream, sky, stream
from .sample import Sample, Values, named_frame

__doctest_requires__ = {"*": ["matplotlib"]}

#: The page's width and height in inches.
SIZE = (15.0, 9.0)
#: A stream's panels hold the stars within so many degrees of its equator.
WIDTH = 15
_NEEDS = {"pm_lon": "proper motions", "x": "distances", "v_x": "3D velocities"}


def _suits(values: Values, is_named: bool) -> bool:
    """Tell whether a stream's panels would show more than a close-up does."""
    lon, lat = draw.present(values["lon"], values["lat"])
    lon = lon[abs(lat) <= WIDTH]
    if is_named or len(lon) < max(5, 0.05 * len(lat)):
        return is_named and len(lon) > 0
    # A cluster on the plane is a dot, even at the longitude where the angles wrap.
    low, high = np.percentile([lon, (lon + 180) % 360], [5, 95], axis=1)
    return min(high - low) > 90


def _arranged(rows: Any, shown: list[int], is_stream: bool) -> list[Any]:
    """Return the eight axes. Those to be shown fill the lower row first."""
    strips = [n for n in shown if n < 4 and is_stream]
    below = shown[len(strips) :][-4:] or strips
    beside = [n for n in shown if n not in below]
    halves = rows[0].subgridspec(1, 2, width_ratios=[1.1 if strips else 0.85, 1])
    cells: dict[int, Any] = {}
    for group, cell in (beside, halves[1]), (below, rows[1]):
        shape = (len(group), 1) if group == strips else (1, len(group))
        parts = cell.subgridspec(*shape, wspace=0.05) if group else []
        cells.update(zip(group, parts, strict=True))
    add = rows.figure.add_subplot
    aitoff = add(halves[0] if beside else rows[0], projection="aitoff")
    others = [add(cells.get(n, rows[1]), visible=n in cells) for n in range(1, 8)]
    return [aitoff, *others]


def overview(
    coords: Any, frame: Any = None, *, title: str | None = None, ax: Any = None
) -> Any:
    """Draw the sky, the Galaxy from two sides and the velocities on one page.

    Beside the sky are the panels of a stream that is named, or of Sagittarius if the
    stars spread along it. Otherwise the positions and proper motions are shown close
    up. A panel for which the data do not suffice is left out, and a note says so.

    Parameters
    ----------
    coords : `~astropy.coordinates.SkyCoord` or table
        The stars.
    frame : frame, frame class or str, optional
        A Galactocentric frame, as for `face_on`, or a stream, as for `stream`.
    title : str, optional
        Shown as it is, never as mathematics.
    ax : `~matplotlib.axes.Axes`, optional
        Axes whose place the page takes; by default it is a new figure.

    Returns
    -------
    array of `~matplotlib.axes.Axes`
        Those of `sky`, `stream` (three), `face_on`, `edge_on`, `velocity_field` and
        `velocities`. The two close-ups take the stream's first two places. Axes that
        are left out keep their places, and are invisible.

    Examples
    --------
    >>> from astropy_galext import mock_catalog, plot
    >>> stars = mock_catalog(2000)
    >>> panels = plot.overview(stars, title="Synthetic stars")
    """
    frame = named_frame(frame)
    sample = Sample.of(coords, frame)
    solar = frame if is_galactocentric(frame) else None
    along = frame if isinstance(frame, SkyFrame) else None
    named = own_stream(sample) if along is None else along
    if named is GreatCircle:
        named = GreatCircle.from_matrix(sample.own.affine.matrix)
    equator = as_frame(Sagittarius if named is None else named)
    is_stream = _suits(sample.spherical(equator), named is not None)

    values = sample.spherical(ICRS()) | sample.galactocentric(solar)[0]
    counts = {n: np.isfinite(values.get(n, [])).sum() for n in ("lon", *_NEEDS)}
    # What each panel after the sky needs. There are only two close-ups.
    needs = ["lon", "pm_lon", "pm_lon" if is_stream else "", "x", "x", "v_x", "v_x"]
    shown = [n for n, name in enumerate(needs, 1) if counts.get(name)]
    panels = _arranged(draw.grid(ax, SIZE, 2), shown, is_stream)

    # What holds for the whole page is said once, over the sky.
    notes = [sample.assumption]
    if sample.has_parallax:
        share = f"{counts['x']:,} of {counts['lon']:,} stars"
        notes.append(f"distances are 1 / parallax, for {share}")
    if named is not None and not is_stream:
        notes.append(f"no star within {WIDTH}° of the stream's equator")
    if lacking := [words for name, words in _NEEDS.items() if not counts[name]]:
        notes.append(f"left out: panels that need {', '.join(lacking)}")
    noted = replace(sample, assumption="\n".join(filter(None, notes)))
    sky(noted, equator=equator if is_stream else named, ax=panels[0])
    sample = replace(sample, assumption=None)
    if is_stream:
        stream(sample, along, width=WIDTH, ax=panels[1:4])
    elif shown:
        close_ups(sample, *panels[1:3])
    # A small sample has few stars to a bin, and room for longer arrows.
    few: Any = {"bins": 10, "min_count": 1} if counts["v_x"] < 1000 else {}
    views: Any = face_on, edge_on, partial(velocity_field, **few), velocities
    for view, panel in zip(views, panels[4:], strict=True):
        if panel.get_visible():
            view(sample, frame=solar, ax=panel)
    if title is not None:
        panels[0].figure.suptitle(title, parse_math=False, usetex=False)
    return np.array(panels, dtype=object)
