"""What all of this package's frames share."""

from functools import cache
from typing import Any, Self, cast

import astropy.units as u
import numpy as np
from astropy import coordinates as coord
from astropy.coordinates import SkyCoord, SkyOffsetFrame, frame_transform_graph
from astropy.table.mixins.registry import register_mixin_handler

from ..kinematics.affine import AffineMap
from .aliases import Alias

# Classes that hold some of another's components, with the same meaning.
_PARTS = {
    coord.SphericalRepresentation: (coord.UnitSphericalRepresentation,),
    coord.SphericalCosLatDifferential: (
        coord.UnitSphericalCosLatDifferential,
        coord.RadialDifferential,
    ),
}
# For each frame class and representation: where each component is, and its unit.
_COMPONENTS: dict[tuple[type, ...], dict[str, tuple[str, str, Any]]] = {}


class LackError(AttributeError):
    """Coordinates or a frame lack what a transformation needs.

    Python's prompt evaluates ``c.uvw`` to complete ``c.u``, and allows no other error.
    """


def is_shipped(cls: type) -> bool:
    """Tell whether a frame class is this package's, as against a user's subclass."""
    return cls.__module__.startswith(f"{__package__}.")


@cache
def _honour_origin(offset: Any) -> None:
    """Route an offset frame's two edges through the very frame that its origin is in.

    astropy's own edges take any frame of the origin's class for that one.
    """
    from astropy.io.misc.yaml import AstropyDumper  # slow, and seldom needed

    base = offset.__bases__[-1]
    # astropy saves an origin as a bare frame, but only if that is one of its own.
    AstropyDumper.add_representer(
        base, lambda dumper, origin: dumper.represent_data(SkyCoord(origin))
    )
    if not base.frame_attributes:
        return
    inwards, outwards = (
        frame_transform_graph.get_transform(*ends).transforms[-1]
        for ends in ((base, offset), (offset, base))
    )

    def to_offset(source: Any, target: Any) -> Any:
        own = target.origin.replicate_without_data()
        return inwards(source.transform_to(own), target)

    def from_offset(source: Any, target: Any) -> Any:
        own = source.origin.replicate_without_data()
        return outwards(source, own).transform_to(target)

    coord.FunctionTransform(to_offset, base, offset, 1, frame_transform_graph)
    coord.FunctionTransform(from_offset, offset, base, 1, frame_transform_graph)


class AffineFrame(coord.BaseCoordinateFrame):
    """A frame that is an affine map of ICRS phase space."""

    #: Whether a transformation made the data, which astropy would hold as x, y and z.
    _is_transformed = False

    def __new__(cls, *args: Any, **kwargs: Any) -> Self:
        """Make a frame. The first offset frame of a class also mends its edges."""
        if issubclass(cls, SkyOffsetFrame):
            _honour_origin(cast(type, cls))
        return super().__new__(cls)

    def _with_origins_attributes(self, kwargs: dict[str, Any]) -> dict[str, Any]:
        """Give an offset frame its origin's attributes: it inherits only the names."""
        origin = kwargs.get("origin") if isinstance(self, SkyOffsetFrame) else None
        if origin is None:
            return kwargs
        names = self.frame_attributes.keys() - SkyOffsetFrame.frame_attributes.keys()
        return kwargs | {name: getattr(origin, name) for name in names}

    def __init_subclass__(cls, **kwargs: Any) -> None:
        super().__init_subclass__(**kwargs)
        if is_shipped(cls) and cls.name is not None:
            cls.name = Alias(cls)
        # A table with a bare third-party frame in it could be written but not read.
        register_mixin_handler(f"{cls.__module__}.{cls.__name__}", SkyCoord, force=True)

    def _apply(self, method: Any, *args: Any, **kwargs: Any) -> Self:
        # Every slice, copy and change of shape comes through this hook of astropy's.
        new = super()._apply(method, *args, **kwargs)
        new._is_transformed = self._is_transformed
        return new

    def _from_icrs(self) -> AffineMap:
        """Return the map from ICRS to this frame, in kpc and km/s."""
        raise NotImplementedError

    def _start_of_longitudes(self) -> float:
        """Return the least longitude, in degrees."""
        return 0.0

    def __getattr__(self, name: str) -> Any:
        # SkyCoord asks each frame for every other frame's attributes.
        if name.startswith("_") or name in frame_transform_graph.frame_attributes:
            return self.__getattribute__(name)
        stored = self._stored(name)
        return super().__getattr__(name) if stored is None else stored

    @property
    def radial_velocity(self) -> u.Quantity:
        """The velocity away from the origin, in km/s."""
        stored = self._stored("radial_velocity")
        return super().radial_velocity if stored is None else stored

    def _stored(self, name: str) -> u.Quantity | None:
        """Return a component that needs no other representation than the stored one.

        astropy would copy and check all the components, and would convert partial
        velocities through the distance, where one NaN wipes the proper motions.
        """
        key = (type(self), self.representation_type, self.differential_type)
        if key not in _COMPONENTS:
            names = self.get_representation_component_names
            units = self.get_representation_component_units
            _COMPONENTS[key] = {
                ours: (which, theirs, units(which).get(ours))
                for which in ("s", "base")
                for ours, theirs in names(which).items()
            }
        if name not in _COMPONENTS[key] or not self.has_data:
            return None
        known, place = self.cache["components"], _COMPONENTS[key][name]
        if (*key, name) not in known:
            known[*key, name] = self._component(*place)
        return known[*key, name]

    def _component(self, which: str, component: str, unit: Any) -> u.Quantity | None:
        holder = self.data if which == "base" else self.data.differentials.get("s")
        wanted = self.get_representation_cls(which)
        if type(holder) not in (wanted, *_PARTS.get(wanted, ())):
            return None
        value = getattr(holder, component, None)
        if value is None and which == "s" and unit is not None:
            return np.full(self.shape, np.nan) << unit  # astropy would say zero
        if value is None or not self._is_wrapped(value):
            return None
        # astropy returns a copy of what it converts, so that an edit moves no star.
        if unit is None:
            is_converted = self._is_transformed and component == "distance"
            return value.copy() if is_converted else value
        return value.copy() if value.unit is unit or value.unit == unit else None

    def _is_wrapped(self, value: u.Quantity) -> bool:
        if not isinstance(value, coord.Longitude):
            return True
        return bool(value.wrap_angle.degree == self._start_of_longitudes() + 360)
