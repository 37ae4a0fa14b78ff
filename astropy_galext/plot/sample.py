"""The stars to draw, from whatever holds them, in whichever frame a picture needs."""

from typing import Any

import astropy.units as u
import numpy as np
from astropy import coordinates as coord
from astropy.coordinates import ICRS, BaseCoordinateFrame, SkyCoord

from ..catalog.columns import quantities as known
from ..catalog.input_frame import declared_frame
from ..catalog.options import Options
from ..catalog.skycoord import read_icrs
from ..catalog.tables.cells import reader_of
from ..catalog.tables.containers import Catalog
from ..catalog.target import require_affine
from ..catalog.values.numbers import to_floats
from ..engine.driver import evaluate
from ..engine.recipes import (
    CARTESIAN,
    SPHERICAL,
    System,
    parameters,
    spherical_system,
)
from ..frames.components import Components
from ..frames.defaults import is_galactocentric
from ..frames.maps import affine_map, as_frame, component_names
from ..frames.reflex import solar_frame
from ..frames.units import UNITS
from ..frames.uvw import UVW, UVWLSR
from ..kinematics.affine import IDENTITY, AffineMap, Array

Values = dict[str, Array]

_GALACTOCENTRIC = ("GaiaGalactocentric", "Galactocentric")


def floats(values: Any, name: str, scale: float = 1.0) -> Array:
    """Return any library's column as float64, with NaN for its gaps."""
    data, mask = reader_of(
        values.ravel() if getattr(values, "ndim", 1) != 1 else values
    )(slice(None))
    return to_floats(
        (data.astype(float) if data.dtype == bool else data, mask), name, scale=scale
    )


class Sample:
    """Cartesian or spherical ``values``, by the kernels' names, and their map."""

    values: Values
    affine: AffineMap
    #: The name of the frame that the values are in, and its names for them.
    frame_name: str
    names: dict[str, str]

    def __init__(self, data: Any, frame: Any = None) -> None:
        """``frame`` stands in for the metadata of a result that has lost it."""
        self.catalog: Catalog | None = None
        #: What had to be assumed, to be said on the picture.
        self.assumption: str | None = None
        self.is_corrected = False
        self._converted: tuple[Any, Values, Array] | None = None
        if isinstance(data, SkyCoord | BaseCoordinateFrame):
            self._from_coordinates(data.frame if isinstance(data, SkyCoord) else data)
            return
        self.catalog = catalog = Catalog(data)
        if (declared := declared_frame(catalog, [])) is not None:
            self.affine, self.names = declared.affine, declared.names
            self.frame_name, self.is_corrected = declared.name, "REFLEX" in catalog.meta
        elif not self._guess_frame(catalog, frame):
            self.values, _ = read_icrs(catalog, Options())
            self._set_frame(ICRS())
            return
        self.values = {}
        for ours_name, name in self.names.items():
            if name in catalog.names:
                unit = catalog.unit(name)
                self.values[ours_name] = self.column(
                    name, 1.0 if unit is None else unit.to(UNITS[ours_name])
                )
        needed = CARTESIAN[:3] if "x" in self.names else SPHERICAL[:2]
        if missing := [self.names[name] for name in needed if name not in self.values]:
            raise ValueError(
                f"This result has lost its columns {missing}, which pictures need."
            )

    def _set_frame(self, frame: BaseCoordinateFrame) -> None:
        self.affine, self.frame_name = require_affine(frame), type(frame).__name__
        self.names = component_names(frame)

    def _guess_frame(self, catalog: Catalog, frame: Any) -> bool:
        """Recognise a result without metadata, as from CSV, by its columns."""
        given = None if frame is None else as_frame(frame)
        if (
            isinstance(given, UVW | UVWLSR)
            and {*"XYZ"} <= {*catalog.names}
            and not catalog.names.like("parallax")
        ):
            self._set_frame(given)
            return True
        if all(name in catalog.names for name in CARTESIAN[:3]):
            if not is_galactocentric(given):
                given, self.assumption = None, "default solar parameters assumed"
            self._set_frame(solar_frame(given).replicate_without_data())
            return True
        # A Gaia table may have ra, dec, l and b too, but a result has no such names.
        if catalog.names.find([*known.ALIASES["parallax"], "pmra", "pmRA*"]):
            return False
        candidates = [] if given is None or isinstance(given, ICRS) else [given]
        # Any table has ra and dec, and its "distance" may be anything.
        if "pm_ra_cosdec" in catalog.names:
            candidates.append(ICRS())
        elif not catalog.names.find(known.ALIASES["ra"]):
            candidates.append(coord.Galactic())
        for candidate in candidates:
            names = component_names(candidate, False)
            if names["lon"] in catalog.names and names["lat"] in catalog.names:
                self._set_frame(candidate)
                self.names = names
                if "distance" in catalog.names and catalog.unit("distance") is None:
                    self.assumption = "distances assumed to be in kpc"
                return True
        return False

    def _from_coordinates(self, frame: BaseCoordinateFrame) -> None:
        if affine_map(as_frame(frame)) is None:
            frame = frame.transform_to(ICRS())
        self._set_frame(frame.replicate_without_data())
        given = Components.of(frame.data)
        if given is None:
            given = Components.of(frame.cartesian)
        if given is None or ("x" in given.arrays and given.kpc is None):
            directions = frame.data.without_differentials()
            given = Components.of(
                directions.represent_as(coord.UnitSphericalRepresentation)
            )
        if given is None:
            raise TypeError(
                "Pictures need plain or masked coordinates, not a Distribution."
            )
        self.values = {name: values.ravel() for name, values in given.filled().items()}

    def column(self, name: str, scale: float = 1.0) -> Array:
        """Return one of the table's columns."""
        assert self.catalog is not None
        data, mask = self.catalog.cells(name)
        return floats(
            data if mask is None else np.ma.array(data, mask=mask), name, scale
        )

    def _moved(self, step: AffineMap, system: System) -> Values:
        """Return the values after a further map, as "cartesian" or spherical ones."""
        if system in {"cartesian", "spherical"} and not {"x", "distance"} & set(
            self.values
        ):
            return {}
        arrays = {name: (values, 1.0) for name, values in self.values.items()}
        return evaluate(arrays, system, parameters(step))

    def cartesian(self, affine: AffineMap) -> Values:
        """Return the Cartesian components in the frame that has this map."""
        return self._moved(self.affine.inverse().then(affine).cleaned(), "cartesian")

    def galactocentric(self, frame: Any) -> tuple[Values, Array]:
        """Return Cartesian and cylindrical components, and the Sun's position."""
        # The panels of a page all ask for the same frame.
        if self._converted is None or self._converted[0] is not frame:
            self._converted = (frame, *self._to_galactocentric(frame))
        return self._converted[1:]

    def _to_galactocentric(self, frame: Any) -> tuple[Values, Array]:
        keep = frame is None and self.frame_name in _GALACTOCENTRIC
        target = self.affine if keep else require_affine(solar_frame(frame))
        values = self.values if keep and "x" in self.values else self.cartesian(target)
        if "x" in values:
            arrays = {name: (array, 1.0) for name, array in values.items()}
            values = evaluate(
                arrays, "unmoved", parameters(IDENTITY), add=("cylindrical",)
            )
        return values, target.offset

    def spherical(self, frame: BaseCoordinateFrame | None) -> Values:
        """Return spherical components in a frame, or in the sample's own."""
        if frame is None:
            return (
                self.values
                if "lon" in self.values
                else self._moved(IDENTITY, "spherical")
            )
        target = affine_map(frame)
        if target is None:
            icrs = self.spherical(ICRS())
            seen = (
                ICRS(icrs["lon"] << u.deg, icrs["lat"] << u.deg)
                .transform_to(frame)
                .spherical
            )
            return {"lon": seen.lon.degree, "lat": seen.lat.degree}
        # Motions that were corrected for the Sun's stay so.
        own = (
            self.affine._replace(velocity=np.zeros(3))
            if self.is_corrected
            else self.affine
        )
        step = own.inverse().then(target).cleaned()
        return self._moved(step, spherical_system(step, [(n,) for n in self.values]))


def as_sample(data: Any, frame: Any = None) -> Sample:
    """Return the sample of a picture's first argument."""
    return data if isinstance(data, Sample) else Sample(data, frame)
