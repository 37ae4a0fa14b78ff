"""Recognise a result that has lost its metadata, as in CSV, by its columns.

A transformation needs to be told such a table's frame and units. A picture supplies
those options itself, and says on its face what it has assumed.
"""

from dataclasses import dataclass, field

import astropy.units as u
import numpy as np
from astropy import coordinates as coord
from astropy.coordinates import BaseCoordinateFrame

from ..catalog.columns.quantities import QUANTITIES
from ..catalog.columns.search import NoPositionError
from ..catalog.input_frame import ICRS, InputFrame
from ..catalog.options import Options
from ..catalog.reading import map_columns, read_all
from ..engine.recipes import CARTESIAN
from ..frames.defaults import is_galactocentric
from ..frames.galactocentric import GaiaGalactocentric
from ..frames.maps import component_names
from ..frames.units import UNITS
from ..frames.uvw import UVW, UVWLSR
from ..kinematics.geometry import unit_vector
from ..tabular.containers import Catalog

# No two published positions of the Sun are further apart than this, in kpc.
_ANY_SUN = 0.6
_ROUNDING = 1e-6
_MEASURED_MOTION = [n for n in QUANTITIES["pm_lon"].names if n != ICRS.names["pm_lon"]]


@dataclass(frozen=True)
class Guess:
    """The options that a table is read with, and what they assume."""

    options: Options = field(default_factory=Options)
    assumption: str | None = None


def guess_options(catalog: Catalog, frame: BaseCoordinateFrame | None) -> Guess:
    """Return how to read a table that declares no frame. ``frame`` is the picture's."""
    names = catalog.names
    try:
        plain = map_columns(catalog, Options())  # what a transformation would read
    except NoPositionError:
        plain = None
    has_parallax = plain is not None and "parallax" in plain.inputs
    # A survey's own X, Y and Z beside its parallax may be about any origin.
    if {*"XYZ"} <= {*names} and isinstance(frame, UVW | UVWLSR) and not has_parallax:
        return _as_result_in(catalog, frame, is_cartesian=True)
    if {*"xyz"} <= {*names}:
        guess = _as_galactocentric(catalog, frame)
        # Beside a parallax, an author's x, y and z for another Sun are not needed.
        tolerance = _ROUNDING if has_parallax else _ANY_SUN
        if plain is None or _miss(catalog, guess.options) < tolerance:
            return guess
    # No result has these, unless it has kept all that it was made from.
    if has_parallax or names.find(_MEASURED_MOTION):
        return Guess()
    has_ra = plain is not None and plain.frame.is_equatorial
    return _as_spherical(catalog, frame, has_ra)


def _as_result_in(
    catalog: Catalog, frame: BaseCoordinateFrame, is_cartesian: bool
) -> Guess:
    names, reduced = component_names(frame, is_cartesian), InputFrame.of(frame)
    units = {
        name: UNITS[key]
        for key, name in names.items()
        if name in catalog.names and catalog.unit(name) is None
    }
    input_frame = InputFrame(reduced.name, names, reduced.numbers)
    assumption = f"columns taken as {reduced.name}"
    if u.kpc in units.values():
        assumption += "\ndistances assumed to be in kpc"
    return Guess(Options(input_frame=input_frame, units=units), assumption)


def _as_galactocentric(catalog: Catalog, frame: BaseCoordinateFrame | None) -> Guess:
    if is_galactocentric(frame):
        return Guess(_as_result_in(catalog, frame, is_cartesian=True).options)
    options = _as_result_in(catalog, GaiaGalactocentric(), is_cartesian=True).options
    return Guess(options, "kpc and default solar parameters assumed")


def _miss(catalog: Catalog, options: Options) -> float:
    """Return how far, in kpc, x, y and z typically lie from the line of sight."""
    sky = read_all(catalog, Options())
    try:
        space = read_all(catalog, options)
    except ValueError:  # as for a unit of pixels
        return np.inf
    back = space.column_map.frame.affine.inverse().then(sky.column_map.frame.affine)
    positions = np.array([space.values[axis] for axis in CARTESIAN[:3]])
    from_sun = back.matrix @ positions + back.offset[:, None]
    direction = unit_vector(sky.values["lon"], sky.values["lat"])
    along = np.array(direction) * np.linalg.norm(from_sun, axis=0)
    misses = np.linalg.norm(from_sun - along, axis=0)
    misses = misses[np.isfinite(misses)]
    return float(np.median(misses)) if misses.size else np.inf


def _as_spherical(
    catalog: Catalog, frame: BaseCoordinateFrame | None, has_ra: bool
) -> Guess:
    given = [] if frame is None else [frame]
    for candidate in (*given, coord.ICRS(), coord.Galactic()):
        own = component_names(candidate, False)
        telling = [own["lon"], own["lat"]]
        # Any catalogue has ra, dec, l and b, and its "distance" may be anything.
        if has_ra and own["lon"] in ("ra", "l"):
            telling.append(own["pm_lon"])
        if all(name in catalog.names for name in telling):
            return _as_result_in(catalog, candidate, is_cartesian=False)
    return Guess()
