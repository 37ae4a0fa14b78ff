"""The stars to draw, from whatever holds them, in whichever frame a picture needs."""

from dataclasses import dataclass, field
from typing import Any

import astropy.units as u
import numpy as np
from astropy import coordinates as coord
from astropy.coordinates import ICRS, BaseCoordinateFrame, SkyCoord

from ..catalog.columns.declared_frames import declaration_of
from ..catalog.columns.fields import DEFAULT_MARKS
from ..catalog.input_frame import InputFrame
from ..catalog.prefix import made_under
from ..catalog.reading import read_all
from ..catalog.target import require_affine
from ..catalog.values import tally
from ..engine.driver import evaluate
from ..engine.recipes import System, parameters, spherical_system
from ..frames.components import Components
from ..frames.defaults import is_galactocentric
from ..frames.maps import affine_map, as_frame
from ..frames.reflex import frame_or_set, solar_frame
from ..kinematics.affine import IDENTITY, AffineMap, Array
from ..notices import warn
from ..tabular.cells import reader_of
from ..tabular.containers import Catalog
from ..tabular.numbers import to_floats
from .bare_results import Guess, guess_options

Values = dict[str, Array]

_GALACTOCENTRIC = ("GaiaGalactocentric", "Galactocentric")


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
        frame = frame.transform_to(ICRS())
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
        guess = Guess() if declaration else guess_options(catalog, named_frame(frame))
        stars = read_all(catalog, guess.options)
        read_in = stars.column_map.frame
        # Metadata that a join has left without their columns say nothing.
        is_current = read_in.is_declared or stars.column_map.reads_kept_columns
        own = declaration.frame if declaration and is_current else read_in
        is_on_sky = own.is_declared and own.is_moving and not own.is_displaced
        is_corrected = is_on_sky and "REFLEX" in catalog.meta
        # A picture skips the rows without a distance, so they need no word.
        warn(stars.warnings(tally.NON_POSITIVE, tally.NEGATIVE))
        values = stars.with_distances()
        assumption = guess.assumption
        if not assumption and (prefixes := made_under(catalog.meta)):
            assumption = f"computed anew, not from the {', '.join(prefixes)} columns"
        return cls(values, read_in.affine, own, catalog, assumption, is_corrected)

    def column(self, name: str) -> Array:
        """Return one of the table's columns."""
        assert self.catalog is not None
        data, mask = self.catalog.cells(name)
        values = floats(data if mask is None else np.ma.array(data, mask=mask), name)
        return np.where(np.isin(values, DEFAULT_MARKS), np.nan, values)

    def _moved(self, step: AffineMap, system: System) -> Values:
        """Return the values after a further map, as "cartesian" or spherical ones."""
        has_depth = "x" in self.values or "distance" in self.values
        if system in {"cartesian", "spherical"} and not has_depth:
            return {}
        arrays = {name: (values, 1.0) for name, values in self.values.items()}
        return evaluate(arrays, system, parameters(step))

    def cartesian(self, affine: AffineMap) -> Values:
        """Return the Cartesian components in the frame that has this map."""
        return self._moved(self.affine.inverse().then(affine).cleaned(), "cartesian")

    def galactocentric(self, frame: Any) -> tuple[Values, Array]:
        """Return Cartesian and cylindrical components, and the Sun's position."""
        target = self._galactocentric_map(named_frame(frame))
        key = target.flat().tobytes()
        if key not in self._converted:
            values = self.cartesian(target)
            if "x" in values:
                arrays = {name: (array, 1.0) for name, array in values.items()}
                numbers = parameters(IDENTITY)
                values = evaluate(arrays, "unmoved", numbers, add=("cylindrical",))
            self._converted[key] = values
        return self._converted[key], target.offset

    def _galactocentric_map(self, frame: BaseCoordinateFrame | None) -> AffineMap:
        if frame is None and self.own.name in _GALACTOCENTRIC:
            return self.own.affine
        # Such as frame="gd1" for a result in CSV, which only says what it is in.
        if not is_galactocentric(frame) and type(frame).__name__ == self.own.name:
            frame = None
        return require_affine(solar_frame(frame))

    def spherical(self, frame: BaseCoordinateFrame | None) -> Values:
        """Return spherical components in a frame, or in the sample's own."""
        target = self.own.affine if frame is None else affine_map(frame)
        if target is None:
            icrs = self.spherical(ICRS())
            angles = ICRS(icrs["lon"] << u.deg, icrs["lat"] << u.deg)
            seen = angles.transform_to(frame).spherical
            return {"lon": seen.lon.degree, "lat": seen.lat.degree}
        if self.is_corrected and frame is not None:  # corrected motions stay so
            solar = self.own.affine.velocity_along(target.matrix)
            target = target._replace(velocity=target.velocity + solar)
        step = self.affine.inverse().then(target).cleaned()
        return self._moved(step, spherical_system(step, [(n,) for n in self.values]))
