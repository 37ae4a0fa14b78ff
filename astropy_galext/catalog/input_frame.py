"""The frame that a table's columns are in: as given, or as the table declares it."""

import json
import re
from dataclasses import dataclass, replace
from itertools import permutations
from typing import Any

import astropy.units as u
from astropy import coordinates as coord
from astropy.coordinates import BaseCoordinateFrame, frame_transform_graph
from astropy.time import Time

from ..engine.recipes import CARTESIAN, SPHERICAL, Key
from ..frames.maps import affine_map, as_frame, component_names
from ..kinematics.affine import IDENTITY, AffineMap
from ..spelling import option
from .columns import quantities as known
from .tables.containers import Catalog

#: The version of the layout of results: the meaning of their columns and their keys.
FORMAT = 1
#: The Archive's name for each of the kernels'.
ARCHIVE_NAMES = dict(
    zip(("lon", "lat", "parallax", "pm_lon", "pm_lat", "rv"), known.UNITS, strict=True)
)
_OLD_EQUINOX = re.compile(
    r"(?:B|\(J?|[Ee]quinox[=: ]*[BJ]?|^_?(?:RA|ra)[\W_]?J?)"
    r"(1[89]\d\d)(?:\.0+)?(?![\d.])"
)


@dataclass(frozen=True)
class InputFrame:
    """All that is needed of the input's frame, even where its class is unknown."""

    name: str
    #: The frame's name for each of the kernels', and those of its other representation.
    names: dict[str, str]
    numbers: tuple[float, ...]
    other_names: dict[str, str] | None = None
    #: Whether the table itself says that these very columns are in this frame.
    is_declared: bool = False
    #: Whether the user chose no parameters, so that the table's own may stand.
    is_open: bool = False
    needs_declaration: bool = False

    @classmethod
    def of(cls, given: Any) -> "InputFrame":
        """Reduce a frame, its class or its name to numbers."""
        if isinstance(given, cls):
            return given
        frame, is_open = as_frame(given), isinstance(given, str | type)
        affine = affine_map(frame)
        if affine is None:
            raise _not_affine(type(frame).__name__)
        names = component_names(frame)
        other = component_names(frame, "x" not in names) if is_open else None
        numbers = tuple(affine.flat().tolist())
        return cls(type(frame).__name__, names, numbers, other, is_open=is_open)

    @property
    def affine(self) -> AffineMap:
        """The map from ICRS."""
        return AffineMap.from_flat(self.numbers)

    @property
    def is_icrs(self) -> bool:
        """Whether this is plain ICRS, in spherical components."""
        return self.is_equatorial and self.numbers == ICRS.numbers

    @property
    def is_displaced(self) -> bool:
        """Whether its origin is elsewhere than the Sun."""
        return bool(self.affine.offset.any())

    @property
    def is_heliocentric(self) -> bool:
        """Whether its origin is the Sun, and moves with it."""
        return not (self.is_displaced or self.affine.velocity.any())

    @property
    def is_equatorial(self) -> bool:
        """Whether its angles are ra and dec, so that Gaia's names and units apply."""
        return self.names.get("lon") == "ra"

    @property
    def position(self) -> tuple[str, ...]:
        """The kernels' names of the components that a star cannot do without."""
        return CARTESIAN[:3] if "x" in self.names else SPHERICAL[:2]

    @property
    def labels(self) -> dict[str, str]:
        """What users call each quantity that a table in this frame may have."""
        if "x" in self.names:
            return self.names
        return self.names | (
            ARCHIVE_NAMES if self.is_equatorial else {"parallax": "parallax"}
        )

    def aliases(self, quantity: str) -> list[str]:
        """Return the names that a quantity's column is found by, the best first."""
        own = [self.names[quantity]] if quantity in self.names else []
        if self.is_declared and own:
            return own
        if quantity in CARTESIAN:
            return [*own, quantity, quantity.replace("_", "")]
        if quantity in ("lon", "lat") and own[0] in ("l", "b"):
            return [pair[quantity == "lat"] for pair in known.GALACTIC]
        if quantity in ARCHIVE_NAMES and (
            self.is_equatorial or quantity in ("parallax", "rv")
        ):
            return list(known.ALIASES[ARCHIVE_NAMES[quantity]])
        return own

    def keys(self) -> dict[str, Key]:
        """Return what the keys of ``columns=`` may be, and the input that each is."""
        values = {name: (q,) for q in self.labels for name in self.aliases(q)}
        values |= {
            n: (q,) for ours in (self.names, self.labels) for q, n in ours.items()
        }
        keys: dict[str, Key] = {"source_id": ("source_id",)}
        if "lon" in self.names:  # absent angles may come from these
            keys |= {"ra": ("ra",), "dec": ("dec",)}
        keys |= values | {f"{name}_error": (*q, "error") for name, q in values.items()}
        for (a, first), (b, second) in permutations(values.items(), 2):
            keys[f"{a}_{b}_corr"] = (*sorted(first + second), "corr")
        return keys


ICRS = InputFrame(
    "ICRS", component_names(coord.ICRS()), tuple(IDENTITY.flat().tolist())
)


def _not_affine(name: str) -> ValueError:
    return ValueError(
        f"The table's positions are in {name}, which is not an affine map of ICRS, as "
        "tables need. Make a SkyCoord in that frame, and pass its .icrs.to_table(). If "
        f"they are ICRS after all, say so with {option('input_frame', 'icrs')}."
    )


def _declared(frame: BaseCoordinateFrame) -> InputFrame:
    found = InputFrame.of(frame)
    if type(frame) is coord.FK5 and abs(frame.equinox - Time("J2000")) < 1 * u.day:
        return replace(found, name="ICRS", numbers=ICRS.numbers)
    return found


def _of_skycoord(catalog: Catalog, notices: list[str]) -> InputFrame | None:
    """Read the metadata of `SkyCoord.to_table`, which FITS puts in capitals."""
    meta = {str(key).lower(): value for key, value in catalog.meta.items()}
    name = meta.get("frame")
    kind = (
        frame_transform_graph.lookup_name(name.lower())
        if isinstance(name, str)
        else None
    )
    if kind is None or "representation_type" not in meta:
        return None
    if varying := [name for name in kind.frame_attributes if name in catalog.names]:
        raise _not_affine(f"{kind.__name__} with its own {varying[0]} in each row")
    if lost := [name for name in kind.frame_attributes if name not in meta]:
        notices.append(
            f"The table is in {kind.__name__}, but has lost its {', '.join(lost)}: the "
            f"default is assumed. Give the frame with {option('input_frame')}."
        )
    attributes = {name: meta[name] for name in kind.frame_attributes if name in meta}
    frame = kind(representation_type=meta["representation_type"], **attributes)
    return replace(_declared(frame), is_declared=True)


def declared_frame(catalog: Catalog, notices: list[str]) -> InputFrame | None:
    """Return the frame of one of our results, or of a table that a SkyCoord made."""
    meta = catalog.meta
    if not {"AFFINE", "COORDS", "FRAME"} <= meta.keys():
        return _of_skycoord(catalog, notices)
    if int(meta.get("GXFORMAT", FORMAT)) > FORMAT:
        raise ValueError(
            f"This result has the format {meta['GXFORMAT']} of a later release, "
            f"{meta.get('GALEXT')}. Upgrade astropy-galext to read it."
        )
    theirs = meta["COORDS"].split()
    names = dict(
        zip(SPHERICAL if "distance" in theirs else CARTESIAN, theirs, strict=True)
    )
    numbers = tuple(json.loads(meta["AFFINE"]))
    return InputFrame(meta["FRAME"], names, numbers, is_declared=True)


def _system_of(catalog: Catalog, column: str) -> tuple[str, Any]:
    """Return the system and the equinox that anything in the table gives a column."""
    about = catalog.about(column)
    if about.get("coosys"):
        system, _, equinox = about["coosys"].partition(" ")
        return system.upper().removeprefix("EQ_"), equinox or None
    for text in (column, about.get("description") or ""):
        if re.search("ICRS|J2000", text, re.IGNORECASE):
            return "ICRS", None
        if old := _OLD_EQUINOX.search(text):
            return "FK5" if "J" in old[0] else "FK4", old[1]
    header = {str(key).upper(): value for key, value in catalog.meta.items()}
    equinox, system = (
        header.get("EQUINOX"),
        header.get("RADESYS", header.get("RADECSYS")),
    )
    year = re.fullmatch(r"([BJ]?)(\d{4}(\.\d*)?)", str(equinox).strip().upper())
    if system is None and year:  # the rule of FITS
        is_old = year[1] == "B" or (not year[1] and float(year[2]) < 1984)
        system = "FK4" if is_old else "FK5"
    return str(system or "ICRS").strip().upper(), equinox if year else None


def equatorial_frame(catalog: Catalog, column: str) -> InputFrame:
    """Return the frame of a right ascension, by COOSYS, RADESYS or its description."""
    system, equinox = _system_of(catalog, column)
    if system == "ICRS":
        return ICRS
    if system != "FK5":
        raise _not_affine(f"{system} {equinox or ''}".strip())
    text = str(equinox or 2000).strip().upper()
    return _declared(coord.FK5(equinox=Time(text if text[0] in "BJ" else f"J{text}")))
