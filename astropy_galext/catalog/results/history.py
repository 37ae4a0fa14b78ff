"""What a result's metadata say about how it was made."""

import json
import re
from collections.abc import Mapping
from dataclasses import dataclass, field
from itertools import permutations
from typing import Any, Literal, NamedTuple

import numpy as np

from ...kinematics.affine import AffineMap
from ...kinematics.derived import GROUPS
from ...notices import either
from ...tabular.containers import Catalog
from ..columns.quantities import HOT_STARS, ZERO_POINT
from ..input_frame import ICRS, InputFrame
from ..provenance import STAMP, has_zero_point

_STATISTICS = ("median", "lo", "hi")


class Read(NamedTuple):
    """One entry of ``COLUMNS``."""

    column: str
    unit: str
    basis: str


@dataclass(frozen=True)
class History:
    """How a table that declares its frame was made. A SkyCoord's says little."""

    frame: InputFrame
    #: The columns of values that were computed, without their errors.
    made: frozenset[str]
    #: Whether this package made it, so that it has errors only if it records a method.
    is_result: bool = False
    errors: str | None = None
    has_solar_errors: bool = False
    #: What was read for each quantity, as ``{"ra": ..., "radial_velocity 2": ...}``.
    read: Mapping[str, Read] = field(default_factory=dict)
    #: The errors and correlations that were named, whether or not they were read.
    named: Mapping[str, list[str]] = field(default_factory=dict)
    #: Those of the columns read that it carried along, if it says.
    kept: list[str] | Literal["all"] | None = None
    #: Where its distances came from, in words.
    distance: str = "none"
    corrections: tuple[str, ...] = ()
    missing: Mapping[str | None, list[float]] | None = None
    #: The standard of rest that its input's radial velocity was in.
    standard_of_rest: InputFrame | None = None
    #: The name and the numbers of the frame that its input was in.
    input_frame: tuple[str, tuple[float, ...]] = (ICRS.name, ICRS.numbers)
    #: Whether it was merged with a result whose like-named columns mean something else.
    has_rival: bool = False
    #: Whether it was merged with any result in another frame.
    is_merged: bool = False
    #: Whether it was merged with one in the same frame that had no errors.
    has_doubtful_errors: bool = False

    @property
    def has_corrected_distance(self) -> bool:
        """Whether a zero point went into its distances."""
        return ZERO_POINT in self.corrections or has_zero_point(self.distance)

    @property
    def has_corrected_velocity(self) -> bool:
        """Whether its radial velocities are no longer those of the input's column."""
        return HOT_STARS in self.corrections or self.standard_of_rest is not None

    def owns(self, column: Any) -> bool:
        """Tell whether the result computed a column, as against carrying it."""
        if column in self.made:
            return True
        value, _, suffix = str(column).rpartition("_")
        if self.is_result and self.errors is None:
            return False
        if suffix == "corr":
            # add="parallax" has none, so ra_parallax_corr is the catalogue's.
            paired = self.made - {"parallax"}
            return any(value == f"{a}_{b}" for a, b in permutations(paired, 2))
        is_drawn = self.errors == "monte-carlo" and suffix in _STATISTICS
        return value in self.made and (suffix == "error" or is_drawn)

    def has_changed(self, column: str) -> bool:
        """Tell whether a computed column came from another than its namesake."""
        sources = [read.column.removesuffix("_input") for read in self.sources(column)]
        return self.is_result and column in self.made and sources != [column]

    def sources(self, label: str) -> list[Read]:
        """Return what was read under a name, which a list numbers from 1."""
        return [
            each for name, each in self.read.items() if name.partition(" ")[0] == label
        ]


def kept_copies(catalog: Catalog, name: Any) -> list[str]:
    """Return ``NAME_input``, ``NAME_input_input`` and so on, from the oldest."""
    copies = []
    while (name := f"{name}_input") in catalog.names:
        copies.append(name)
    return copies


def history_of(catalog: Catalog, frame: InputFrame) -> History:
    """Read the metadata of a table that declares this frame."""
    meta = catalog.meta
    if "AFFINE" not in meta:
        made = frozenset(name for name in frame.names.values() if name in catalog.names)
        return History(frame, made)
    missing = json.loads(meta.get("MISSING", "null"))
    if missing is not None:
        missing = {None if name == "*" else name: v for name, v in missing.items()}
    stamps = [_Stamp(*json.loads(meta[k])) for k in meta if re.fullmatch(STAMP, str(k))]
    rivals = [each for each in stamps if each.shares_columns_with(frame)]
    return History(
        frame,
        _made(catalog, frame),
        is_result=True,
        errors=meta.get("ERRORS"),
        has_solar_errors="SOLARERR" in meta,
        read={k: Read(**v) for k, v in json.loads(meta.get("COLUMNS", "{}")).items()},
        named=json.loads(meta.get("NAMED", "{}")),
        kept=json.loads(meta.get("KEPT", "null")),
        distance=str(meta.get("DISTANCE", "none")),
        corrections=tuple(json.loads(meta.get("CORRECT", "{}"))),
        missing=missing,
        standard_of_rest=_standard_of_rest(meta),
        input_frame=(
            meta.get("INFRAME", ICRS.name),
            tuple(json.loads(meta["INAFFINE"])) if "INAFFINE" in meta else ICRS.numbers,
        ),
        has_rival=any(not each.is_in(frame) for each in rivals),
        is_merged=any(not each.is_in(frame) for each in stamps),
        has_doubtful_errors="ERRORS" in meta and not all(r.has_errors for r in rivals),
    )


def _standard_of_rest(meta: Mapping[str, Any]) -> InputFrame | None:
    if "RVAFFINE" not in meta:
        return None
    return InputFrame(meta["RVFRAME"], {}, tuple(json.loads(meta["RVAFFINE"])))


def _made(catalog: Catalog, frame: InputFrame) -> frozenset[str]:
    meta, names = catalog.meta, catalog.names
    if "MADE" in meta:
        return frozenset(meta["MADE"].split())
    # Releases before 0.3 do not say, and may have made any of these.
    made = set(frame.names.values())
    if frame.is_cartesian:
        made.update(*(group.units for group in GROUPS.values() if group.is_cartesian))
    elif meta.get("DISTANCE") == "none":
        made.remove("distance")
    # add="parallax" put it just after these, where a kept one comes after ra and dec.
    if not frame.is_cartesian and "parallax" in names[1:]:
        is_next = names[names.index("parallax") - 1] in {*made, "v_tan"}
        is_raw = meta.get("DISTANCE") == "1 / parallax"
        if "parallax_input" in names or (is_next and not is_raw):
            made.add("parallax")
    return frozenset(made)


class _Stamp(NamedTuple):
    """The trace of one result that went into a table; see `provenance.stamp`."""

    components: str
    has_errors: bool
    numbers: list[float]

    def shares_columns_with(self, frame: InputFrame) -> bool:
        return not set(self.components.split()).isdisjoint(frame.names.values())

    def is_in(self, frame: InputFrame) -> bool:
        """Tell whether the columns that it shares with a frame mean the same there."""
        shared = set(self.components.split()) & set(frame.names.values())
        # Distances and radial velocities are the same on any axes about the Sun.
        are_about_sun = frame.is_heliocentric and not any(self.numbers[9:])
        if are_about_sun and shared and shared <= {"distance", "radial_velocity"}:
            return True
        return np.allclose(self.numbers, frame.numbers, rtol=0, atol=1e-7)


def other_sun(catalog: Catalog, default: AffineMap) -> list[str]:
    """Return a notice if the table is a result that was made with another Sun."""
    meta = catalog.meta
    if "AFFINE" not in meta:
        return []
    own = AffineMap.from_flat(json.loads(meta["AFFINE"]))
    if not (own.offset.any() or str(meta.get("REFLEX")).endswith("Galactocentric")):
        return []
    # On ICRS axes, which neither a mirror nor a stream's rotation changes.
    ours, theirs = default.inverse(), own.inverse()
    is_same = np.allclose(theirs.velocity, ours.velocity, rtol=0, atol=1e-9)
    if own.offset.any():
        is_same &= np.allclose(theirs.offset, ours.offset, rtol=0, atol=1e-9)
    if is_same:
        return []
    sun = f"the Sun of {meta['PARAMSET']}" if "PARAMSET" in meta else "another Sun"
    return [
        f"This result was made with {sun}, but no frame is named, so the new one has "
        "the default Sun. To keep the old one, give it again, with "
        f"{either('its frame', '--parameters or the other solar options')} and any "
        "handedness."
    ]
