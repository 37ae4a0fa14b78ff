"""The stars to draw, from whatever holds them, in whichever frame a picture needs."""

import json
from typing import Any

import astropy.units as u
import numpy as np
from astropy import coordinates as coord
from astropy.coordinates import ICRS, BaseCoordinateFrame, SkyCoord

from ..catalog import names as known
from ..catalog.containers import Catalog, reader_of
from ..catalog.numbers import to_floats
from ..catalog.options import Options
from ..catalog.stars import read_icrs
from ..catalog.target import UNITS, component_names, require_affine, spherical_names
from ..engine.recipes import (
    CARTESIAN,
    SPHERICAL,
    System,
    parameters,
    spherical_system,
)
from ..frames.defaults import is_galactocentric
from ..frames.edges import run_kernel, spherical_components
from ..frames.maps import affine_map, as_frame
from ..frames.reflex import solar_frame
from ..kinematics.affine import AffineMap, Array
from ..kinematics.geometry import along_cylinder, polar, to_spherical

Values = dict[str, Array]

_GALACTOCENTRIC = ("GaiaGalactocentric", "Galactocentric")
_IDENTITY = AffineMap.rotation(np.eye(3))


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
        meta = getattr(data, "meta", None) or getattr(data, "attrs", None) or {}
        if "AFFINE" in meta:
            flat = np.array(json.loads(meta["AFFINE"]))
            self.affine = AffineMap(flat[:9].reshape(3, 3), flat[9:12], flat[12:])
            self.frame_name, self.is_corrected = meta["FRAME"], "REFLEX" in meta
            ours = SPHERICAL if "distance" in meta["COORDS"].split() else CARTESIAN
            self.names = dict(zip(ours, meta["COORDS"].split(), strict=True))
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
        if all(name in catalog.names for name in CARTESIAN[:3]):
            if not is_galactocentric(given):
                given, self.assumption = None, "default solar parameters assumed"
            self._set_frame(solar_frame(given).replicate_without_data())
            return True
        # A Gaia table may have ra, dec, l and b too, but a result has no such names.
        if known.find(catalog.names, [*known.ALIASES["parallax"], "pmra", "pmRA*"]):
            return False
        candidates = [] if given is None or isinstance(given, ICRS) else [given]
        # Any table has ra and dec, and its "distance" may be anything.
        if "pm_ra_cosdec" in catalog.names:
            candidates.append(ICRS())
        elif not known.find(catalog.names, known.ALIASES["ra"]):
            candidates.append(coord.Galactic())
        for candidate in candidates:
            names = spherical_names(candidate)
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
        data = frame.data
        components = spherical_components(data)
        if components is None and not frame.cartesian.x.unit.is_equivalent(u.kpc):
            data = data.without_differentials().represent_as(
                coord.UnitSphericalRepresentation
            )
            components = spherical_components(data)
        if components is not None:
            self.values = {
                name: floats(a, name, scale) for name, (a, scale) in components.items()
            }
            if "distance" in self.values and data.distance.unit.is_equivalent(u.kpc):
                self.values["distance"] = self.values[
                    "distance"
                ] * data.distance.unit.to(u.kpc)
            else:
                self.values.pop("distance", None)
            return
        vectors = [
            *frame.cartesian.xyz,
            *(frame.velocity.d_xyz if data.differentials else []),
        ]
        self.values = {
            name: floats(vector, name, vector.unit.to(UNITS[name]))
            for name, vector in zip(CARTESIAN, vectors, strict=False)
        }

    def column(self, name: str, scale: float = 1.0) -> Array:
        """Return one of the table's columns."""
        assert self.catalog is not None
        data, mask = self.catalog.cells(name)
        return floats(
            data if mask is None else np.ma.array(data, mask=mask), name, scale
        )

    def _moved(self, step: AffineMap, system: System) -> Values:
        """Return the values after a further map, as "cartesian" or spherical ones."""
        if "lon" in self.values:
            if "distance" not in self.values and system in {"cartesian", "spherical"}:
                return {}
            components = {name: (values, 1.0) for name, values in self.values.items()}
            return run_kernel(
                components, system, parameters(step), self.values["lon"].shape
            )
        vectors = [
            step.matrix @ np.array([self.values[name] for name in names])
            + offset[:, None]
            for names, offset in (
                (CARTESIAN[:3], step.offset),
                (CARTESIAN[3:], step.velocity),
            )
            if all(name in self.values for name in names)
        ]
        if system == "cartesian":
            return dict(
                zip(
                    CARTESIAN,
                    (row for vector in vectors for row in vector),
                    strict=False,
                )
            )
        with np.errstate(all="ignore"):
            direction, *rest = to_spherical(
                vectors[0], vectors[1] if vectors[1:] else (0, 0, 0)
            )
            angles = direction.angles()
        return dict(zip(SPHERICAL[: 3 * len(vectors)], (*angles, *rest), strict=False))

    def galactocentric(self, frame: Any) -> tuple[Values, Array]:
        """Return Cartesian and cylindrical components, and the Sun's position."""
        # The panels of a page all ask for the same frame.
        if self._converted is None or self._converted[0] is not frame:
            self._converted = (frame, *self._to_galactocentric(frame))
        return self._converted[1:]

    def _to_galactocentric(self, frame: Any) -> tuple[Values, Array]:
        keep = frame is None and self.frame_name in _GALACTOCENTRIC
        target = self.affine if keep else require_affine(solar_frame(frame))
        if keep and "x" in self.values:
            values = dict(self.values)
        else:
            values = self._moved(self.affine.inverse().then(target), "cartesian")
        if "x" in values:
            with np.errstate(invalid="ignore"):
                values["r"], *angle = polar(values["x"], values["y"])
            if "v_x" in values and "v_y" in values:
                planar = (values["v_x"], values["v_y"], None)
                values["v_r"], values["v_phi"], _ = along_cylinder(angle, planar)
        return values, target.offset

    def spherical(self, frame: BaseCoordinateFrame | None) -> Values:
        """Return spherical components in a frame, or in the sample's own."""
        if frame is None:
            return (
                self.values
                if "lon" in self.values
                else self._moved(_IDENTITY, "spherical")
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
        step = own.inverse().then(target)
        step = AffineMap(step.matrix, step.offset.round(12), step.velocity.round(10))
        return self._moved(step, spherical_system(step))


def as_sample(data: Any, frame: Any = None) -> Sample:
    """Return the sample of a picture's first argument."""
    return data if isinstance(data, Sample) else Sample(data, frame)
