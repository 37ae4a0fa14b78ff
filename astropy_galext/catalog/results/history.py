"""What a result's metadata say about how it was made."""

import json
import re
from collections.abc import Mapping
from itertools import permutations
from typing import Any, NamedTuple

import numpy as np

from ...kinematics.affine import AffineMap
from ...kinematics.derived import GROUPS
from ...notices import Cure, cure, either
from ...tabular.containers import Catalog
from ..columns.quantities import HOT_STARS, ZERO_POINT
from ..input_frame import ICRS, InputFrame
from ..provenance import STAMP, has_zero_point


class Read(NamedTuple):
    """One entry of ``COLUMNS``."""

    column: str
    unit: str
    basis: str


class History:
    """How a table that declares its frame was made. A SkyCoord's says little."""

    def __init__(self, catalog: Catalog, frame: InputFrame) -> None:
        self.catalog, self.columns, self.frame = catalog, catalog.names, frame
        #: Whether this package made it, so that it has errors only if it says how.
        self.is_result = "AFFINE" in catalog.meta
        meta = catalog.meta if self.is_result else {}
        #: The columns of values that were computed, without their errors.
        self.made = _made(meta, self.columns, frame)
        self.errors: str | None = meta.get("ERRORS")
        self.has_solar_errors = "SOLARERR" in meta
        read = json.loads(meta.get("COLUMNS", "{}"))
        #: What was read for each quantity, as ``{"ra": ..., "parallax 2": ...}``.
        self.read = {label: Read(**entry) for label, entry in read.items()}
        #: The errors and correlations that were named, whether or not they were read.
        self.named: dict[str, list[str]] = json.loads(meta.get("NAMED", "{}"))
        #: Those of the columns read that it carried along, or "all", if it says.
        self.kept: list[str] | str | None = json.loads(meta.get("KEPT", "null"))
        #: Where its distances came from, in words.
        self.distance = str(meta.get("DISTANCE", "none"))
        self.corrections: tuple[str, ...] = tuple(json.loads(meta.get("CORRECT", "{}")))
        self.missing = json.loads(meta.get("MISSING", "null"))
        if self.missing is not None:
            self.missing = {None if k == "*" else k: v for k, v in self.missing.items()}
        #: The standard of rest that its input's radial velocity was in.
        self.standard_of_rest = None
        if "RVAFFINE" in meta:
            numbers = tuple(json.loads(meta["RVAFFINE"]))
            self.standard_of_rest = InputFrame(meta["RVFRAME"], {}, numbers)
        #: The name and the numbers of the frame that its input was in.
        self.input_name: str = meta.get("INFRAME", ICRS.name)
        self.input_numbers = ICRS.numbers
        if "INAFFINE" in meta:
            self.input_numbers = tuple(json.loads(meta["INAFFINE"]))

        keys = [key for key in meta if re.fullmatch(STAMP, str(key))]
        stamps = [_Stamp(*json.loads(meta[key])) for key in keys]
        rivals = [each for each in stamps if each.shared_with(frame)]
        #: Whether it was merged with a result whose like-named columns mean otherwise.
        self.has_rival = any(not each.is_in(frame) for each in rivals)
        #: Whether it was merged with any result in another frame.
        self.is_merged = any(not each.is_in(frame) for each in stamps)
        #: Whether it was merged with one in the same frame that had no errors.
        self.has_doubtful_errors = "ERRORS" in meta and not all(
            each.has_errors for each in rivals
        )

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
        is_drawn = self.errors == "monte-carlo" and suffix in ("median", "lo", "hi")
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

    def kept_copies(self, name: Any) -> list[str]:
        """Return ``NAME_input``, ``NAME_input_input`` and so on, from the oldest."""
        copies = []
        while (name := f"{name}_input") in self.columns:
            copies.append(name)
        return copies

    def own_frame(self, when: str) -> Cure:
        """Return the cure that reads the result's own components."""
        return cure(when, input_frame=self.frame.name.lower())


def _made(meta: Mapping[str, Any], names: list[Any], frame: InputFrame) -> set[str]:
    if "AFFINE" not in meta:
        return {name for name in frame.names.values() if name in names}
    if "MADE" in meta:
        return set(meta["MADE"].split())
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
    return made


class _Stamp(NamedTuple):
    """The trace of one result that went into a table; see `provenance.stamp`."""

    components: str
    has_errors: bool
    numbers: list[float]

    def shared_with(self, frame: InputFrame) -> set[str]:
        return set(self.components.split()) & set(frame.names.values())

    def is_in(self, frame: InputFrame) -> bool:
        """Tell whether the columns that it shares with a frame mean the same there."""
        shared = self.shared_with(frame)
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
        "the default Sun. To keep the old Sun, give it again "
        f"{either('as the frame', 'with --parameters or the other solar options')}. "
        "Left-handed axes have to be asked for again too."
    ]
