"""One page of all the pictures."""

import textwrap
from typing import Any

import astropy.units as u
import numpy as np

from ..frames.defaults import is_galactocentric
from ..frames.great_circle import GreatCircle
from ..frames.named_streams import Sagittarius
from ..frames.sky import SkyFrame
from . import draw
from .galaxy import NothingToDrawError, edge_on, face_on, velocities, velocity_field
from .on_sky import own_stream, sky, stream
from .sample import Sample, named_frame

__doctest_requires__ = {"*": ["matplotlib"]}

#: The page's width and height in inches.
SIZE = (15.0, 8.4)


def overview(
    coords: Any, frame: Any = None, *, title: str | None = None, ax: Any = None
) -> Any:
    """Draw the sky, a stream, the Galaxy from two sides and its velocities on one page.

    A panel for which the data do not suffice says so.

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
        `velocities`.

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
    equator = (own_stream(sample) or Sagittarius) if along is None else along
    if equator is GreatCircle:
        equator = GreatCircle.from_matrix(sample.own.affine.matrix)

    figure, cells = draw.grid(ax, SIZE, 2, 1, height_ratios=[1.1, 1])
    top = cells[0].subgridspec(3, 2, width_ratios=[1.15, 1])
    panels = [figure.add_subplot(top[:, 0], projection="aitoff")]
    panels += [figure.add_subplot(top[row, 1]) for row in range(3)]
    panels += [figure.add_subplot(cell) for cell in cells[1].subgridspec(1, 4)]
    sky(sample, equator=equator, ax=panels[0])
    stream(sample, along, width=15 * u.deg, ax=panels[1:4])
    pictures = (face_on, edge_on, velocity_field, velocities)
    for picture, panel in zip(pictures, panels[4:], strict=True):
        try:
            picture(sample, frame=solar, ax=panel)  # type: ignore[operator]
        except NothingToDrawError as error:
            panel.set_axis_off()
            text = textwrap.fill(f"{picture.__name__}: {error}", 32)
            panel.text(0.5, 0.5, text, ha="center", va="center", color="0.4")
    if title is not None:
        figure.suptitle(title, parse_math=False, usetex=False)
    return np.array(panels, dtype=object)
