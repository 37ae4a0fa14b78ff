"""The frame that a table's columns are in, reduced to names and numbers."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
from astropy import coordinates as coord

from ..engine.recipes import CARTESIAN, SPHERICAL
from ..frames.maps import affine_map, as_frame, component_names
from ..kinematics.affine import IDENTITY, AffineMap
from ..notices import Notice, cure

#: What the name of a frame gains if its table has pmra and pmdec.
MIXED = " with ICRS proper motions"


@dataclass(frozen=True)
class InputFrame:
    """All that is needed of the input's frame, even where its class is unknown."""

    name: str
    #: The frame's name for each of the kernels', as in ``{"lon": "l", ...}``.
    names: Mapping[str, str]
    #: The map from ICRS, as `AffineMap.flat` gives it.
    numbers: tuple[float, ...]
    #: The names in its other representation, if the user did not choose one.
    other_names: Mapping[str, str] | None = None
    #: Whether the table itself says that these very columns are in this frame.
    is_declared: bool = False
    #: Whether the user chose no parameters, so that the table's own may stand.
    is_open: bool = False
    #: Whether the command's solar options went to the target, and left none for this.
    needs_declaration: bool = False
    #: Whether the proper motion in longitude has yet to be multiplied by cos(latitude).
    lacks_cosine: bool = False
    #: The map of the angles' frame, where only the proper motions are on ICRS axes.
    angles_map: tuple[float, ...] | None = None

    @classmethod
    def of(cls, given: Any) -> "InputFrame":
        """Reduce a frame, its class or its name to numbers."""
        if isinstance(given, cls):
            return given
        frame, is_open = as_frame(given), isinstance(given, str | type)
        affine = affine_map(frame)
        if affine is None:
            raise not_affine(type(frame).__name__)
        names = component_names(frame)
        other = component_names(frame, cartesian="x" not in names) if is_open else None
        numbers = tuple(affine.flat().tolist())
        return cls(type(frame).__name__, names, numbers, other, is_open=is_open)

    @property
    def affine(self) -> AffineMap:
        """The map from ICRS."""
        return AffineMap.from_flat(self.numbers)

    @property
    def is_cartesian(self) -> bool:
        """Whether its components are three lengths and three velocities."""
        return "x" in self.names

    @property
    def is_equatorial(self) -> bool:
        """Whether its angles are ra and dec, so that Gaia's names and units apply."""
        return self.names.get("lon") == "ra"

    @property
    def has_equatorial_motion(self) -> bool:
        """Whether its proper motions are pmra and pmdec."""
        return self.is_equatorial or self.angles_map is not None

    def with_equatorial_motion(self) -> "InputFrame":
        """Return the frame of a table with these angles, beside pmra and pmdec."""
        motions = {key: ICRS.names[key] for key in ("pm_lon", "pm_lat")}
        return InputFrame(
            self.name + MIXED,
            {**self.names, **motions},
            ICRS.numbers,
            angles_map=self.numbers,
        )

    def has_map_of(self, other: "InputFrame") -> bool:
        """Tell whether another frame has the same map, but for rounding."""
        return np.allclose(self.numbers, other.numbers, rtol=0, atol=1e-12)

    @property
    def is_icrs(self) -> bool:
        """Whether this is plain ICRS, in spherical components."""
        return self.is_equatorial and self.numbers == ICRS.numbers

    @property
    def is_displaced(self) -> bool:
        """Whether its origin is elsewhere than the Sun."""
        return any(self.numbers[9:12])

    @property
    def is_moving(self) -> bool:
        """Whether its standard of rest is another than the Sun's."""
        return any(self.numbers[12:])

    @property
    def is_heliocentric(self) -> bool:
        """Whether its origin is the Sun, and moves with it."""
        return not (self.is_displaced or self.is_moving)

    @property
    def position(self) -> tuple[str, ...]:
        """The kernels' names of the components that a star cannot do without."""
        return CARTESIAN[:3] if self.is_cartesian else SPHERICAL[:2]


ICRS = InputFrame(
    "ICRS", component_names(coord.ICRS()), tuple(IDENTITY.flat().tolist())
)


def not_affine(name: str) -> ValueError:
    """Return the refusal of a frame that tables cannot be in, such as FK4."""
    return ValueError(
        Notice(
            f"The table's positions are in {name}, which is more than a rotation and a "
            "shift of ICRS. Make a SkyCoord in that frame, and pass that in its place.",
            cure("If they are ICRS after all", input_frame="icrs"),
        )
    )
