"""The stars to draw, from whatever holds them, in whichever frame a picture needs."""

from dataclasses import dataclass, field
from typing import Any

import astropy.units as u
import numpy as np
from astropy import coordinates as coord
from astropy.coordinates import BaseCoordinateFrame, SkyCoord

from ..catalog.columns.declared_frames import declaration_of
from ..catalog.columns.quantities import QUANTITIES
from ..catalog.columns.search import NoPositionError
from ..catalog.input_frame import ICRS, InputFrame
from ..catalog.options import Options
from ..catalog.prefix import made_under
from ..catalog.reading import map_columns, read_all
from ..catalog.target import require_affine
from ..catalog.values import tally
from ..engine.driver import evaluate
from ..engine.recipes import CARTESIAN, System, parameters, spherical_system
from ..frames.components import Components
from ..frames.defaults import is_galactocentric
from ..frames.galactocentric import GaiaGalactocentric
from ..frames.maps import affine_map, as_frame, component_names
from ..frames.reflex import frame_or_set, solar_frame
from ..frames.units import UNITS
from ..frames.uvw import UVW, UVWLSR
from ..kinematics.affine import AffineMap, Array
from ..kinematics.geometry import unit_vector
from ..notices import warn
from ..tabular.cells import reader_of
from ..tabular.containers import Catalog
from ..tabular.numbers import to_floats

Values = dict[str, Array]
#: The options that a table is read with, and what they assume.
Guess = tuple[Options, str | None]

_GALACTOCENTRIC = ("GaiaGalactocentric", "Galactocentric")
# No two published positions of the Sun are further apart than this, in kpc.
_ANY_SUN = 0.6
_ROUNDING = 1e-6
_PLAIN: Guess = (Options(), None)
_MEASURED_MOTION = [n for n in QUANTITIES["pm_lon"].names if n != ICRS.names["pm_lon"]]


def floats(values: Any, name: str) -> Array:
    """Return any library's column as float64, with NaN for its gaps."""
    flat = values if getattr(values, "ndim", 1) == 1 else values.ravel()
    data, mask = reader_of(flat)(slice(None))
    return to_floats((data.astype(float) if data.dtype == bool else data, mask), name)


def named_frame(frame: Any) -> BaseCoordinateFrame | None:
    """Return the frame that a picture's ``frame=`` means, also by a set's name."""
    return None if frame is None else frame_or_set(frame)


def _of_coordinates(frame: BaseCoordinateFrame) -> tuple[Values, InputFrame]:
    if affine_map(as_frame(frame)) is None:
        frame = frame.transform_to(coord.ICRS())
    given = Components.of(frame.data) or Components.of(frame.cartesian)
    if given is None or ("x" in given.arrays and given.kpc is None):
        positions = frame.data.without_differentials()
        given = Components.of(positions.represent_as(coord.UnitSphericalRepresentation))
    if given is None:
        raise TypeError(
            "Pictures need plain or masked coordinates, not a Distribution."
        )
    values = {name: array.ravel() for name, array in given.filled().items()}
    return values, InputFrame.of(frame.replicate_without_data())


def _guess(catalog: Catalog, frame: Any) -> Guess:
    """Return how to read a table that declares no frame. ``frame`` is the picture's.

    A result that has lost its metadata, as in CSV, is recognised by its columns. A
    transformation needs to be told such a table's frame and units. A picture supplies
    those options itself, and says on its face what it has assumed.
    """
    names, frame = catalog.names, named_frame(frame)
    try:
        plain = map_columns(catalog, Options())  # what a transformation would read
    except NoPositionError:
        plain = None
    has_parallax = plain is not None and "parallax" in plain.inputs
    # A survey's own X, Y and Z beside its parallax may be about any origin.
    if {*"XYZ"} <= {*names} and isinstance(frame, UVW | UVWLSR) and not has_parallax:
        return _as_result_in(catalog, frame, is_cartesian=True)
    if {*"xyz"} <= {*names}:
        solar, assumption = frame, None
        if not is_galactocentric(frame):
            solar = GaiaGalactocentric()
            assumption = "kpc and default solar parameters assumed"
        options, _ = _as_result_in(catalog, solar, is_cartesian=True)
        # Beside a parallax, an author's x, y and z for another Sun are not needed.
        tolerance = _ROUNDING if has_parallax else _ANY_SUN
        if plain is None or _miss(catalog, options) < tolerance:
            return options, assumption
    # No result has these, unless it has kept all that it was made from.
    if has_parallax or names.find(_MEASURED_MOTION):
        return _PLAIN
    has_ra = plain is not None and plain.frame.is_equatorial
    given = [] if frame is None else [frame]
    for candidate in (*given, coord.ICRS(), coord.Galactic()):
        own = component_names(candidate, False)
        telling = [own["lon"], own["lat"]]
        # Any catalogue has ra, dec, l and b, and its "distance" may be anything.
        if has_ra and own["lon"] in ("ra", "l"):
            telling.append(own["pm_lon"])
        if all(name in catalog.names for name in telling):
            return _as_result_in(catalog, candidate, is_cartesian=False)
    return _PLAIN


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
    return Options(input_frame=input_frame, units=units), assumption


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


@dataclass(frozen=True)
class Sample:
    """Cartesian or spherical ``values``, by the kernels' names, and their frames."""

    values: Values
    #: The map from ICRS to the frame of the values.
    affine: AffineMap
    #: The stars' own frame. A result's values may be the ICRS columns that it has kept.
    own: InputFrame
    catalog: Catalog | None = None
    #: What had to be assumed, to be said on the picture.
    assumption: str | None = None
    #: Whether the Sun's motion has been removed from the stars' own components.
    is_corrected: bool = False
    #: Whether the distances are the inverses of parallaxes.
    has_parallax: bool = False
    # The panels of a page all ask for the same Galactocentric values.
    _converted: dict[bytes, Values] = field(default_factory=dict)

    @classmethod
    def of(cls, data: Any, frame: Any = None) -> "Sample":
        """Read a picture's first argument. ``frame`` stands in for lost metadata."""
        if isinstance(data, cls):
            return data
        if isinstance(data, SkyCoord | BaseCoordinateFrame):
            values, own = _of_coordinates(getattr(data, "frame", data))
            return cls(values, own.affine, own)
        catalog = Catalog(data)
        declaration = declaration_of(catalog)
        options, assumption = _PLAIN if declaration else _guess(catalog, frame)
        stars = read_all(catalog, options)
        read_in = stars.column_map.frame
        # Metadata that a join has left without their columns say nothing.
        is_current = read_in.is_declared or stars.column_map.reads_kept_columns
        own = declaration.frame if declaration and is_current else read_in
        is_on_sky = own.is_declared and own.is_moving and not own.is_displaced
        is_corrected = is_on_sky and "REFLEX" in catalog.meta
        # A picture skips the rows without a distance, so they need no word.
        warn(stars.warnings(tally.NON_POSITIVE, tally.NEGATIVE))
        values = stars.with_distances()
        if not assumption and (prefixes := made_under(catalog.meta)):
            assumption = f"computed anew, not from the {', '.join(prefixes)} columns"
            if not is_galactocentric(named_frame(frame)):
                assumption += ", and with the default Sun"
        has_parallax = "parallax" in stars.column_map.inputs
        return cls(
            values, read_in.affine, own, catalog, assumption, is_corrected, has_parallax
        )

    def _moved(self, step: AffineMap, system: System, *add: str) -> Values:
        """Return the values after a further map, as "cartesian" or spherical ones."""
        has_depth = "x" in self.values or "distance" in self.values
        if system in {"cartesian", "spherical"} and not has_depth:
            return {}
        arrays = {name: (values, 1.0) for name, values in self.values.items()}
        return evaluate(arrays, system, parameters(step), add=add)

    def cartesian(self, affine: AffineMap) -> Values:
        """Return Cartesian and cylindrical components in the frame with this map."""
        key = affine.flat().tobytes()
        if key not in self._converted:
            step = self.affine.inverse().then(affine).cleaned()
            self._converted[key] = self._moved(step, "cartesian", "cylindrical")
        return self._converted[key]

    def galactocentric(self, frame: Any) -> tuple[Values, Array]:
        """Return the components in a Galactocentric frame, and the Sun's position."""
        frame, target = named_frame(frame), self.own.affine
        if frame is not None or self.own.name not in _GALACTOCENTRIC:
            # Such as frame="gd1" for a result in CSV, which only says what it is in.
            if not is_galactocentric(frame) and type(frame).__name__ == self.own.name:
                frame = None
            target = require_affine(solar_frame(frame))
        return self.cartesian(target), target.offset

    def spherical(self, frame: BaseCoordinateFrame | None) -> Values:
        """Return spherical components in a frame, or in the sample's own."""
        target = self.own.affine if frame is None else affine_map(frame)
        if target is None:
            icrs = self.spherical(coord.ICRS())
            angles = coord.ICRS(icrs["lon"] << u.deg, icrs["lat"] << u.deg)
            seen = angles.transform_to(frame).spherical
            return {"lon": seen.lon.degree, "lat": seen.lat.degree}
        if self.is_corrected and frame is not None:  # corrected motions stay so
            solar = self.own.affine.velocity_along(target.matrix)
            target = target._replace(velocity=target.velocity + solar)
        step = self.affine.inverse().then(target).cleaned()
        values = self._moved(step, spherical_system(step, [(n,) for n in self.values]))
        if "lon" not in values:
            raise ValueError(
                "This frame's directions need distances, and the data have none."
            )
        return values
