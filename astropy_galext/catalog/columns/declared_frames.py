"""The frame that a table declares: as a result, as a SkyCoord, or in its header."""

import json
import re
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

import astropy.units as u
from astropy import coordinates as coord
from astropy.coordinates import BaseCoordinateFrame, frame_transform_graph
from astropy.time import Time

from ...engine.recipes import CARTESIAN, SPHERICAL
from ...spelling import option
from ..input_frame import ICRS, InputFrame, not_affine
from ..tables.containers import Catalog

#: The version of the layout of results: the meaning of their columns and their keys.
FORMAT = 1

# "B1950", "(1950)", "(J1975)", "equinox 1950" or "RA1950".
_OLD_EQUINOX = re.compile(
    r"(?:B|\(J?|[Ee]quinox[=: ]*[BJ]?|^_?(?:RA|ra)[\W_]?J?)"
    r"(1[89]\d\d)(?:\.0+)?(?![\d.])"
)


@dataclass(frozen=True)
class Declaration:
    """The frame that a table's metadata give it, and what had to be assumed of it."""

    frame: InputFrame
    notices: tuple[str, ...] = ()


@dataclass(frozen=True)
class _System:
    """An equatorial system, such as "FK5", and any equinox as the table writes it."""

    name: str
    equinox: str | None = None


def declaration_of(catalog: Catalog) -> Declaration | None:
    """Return the frame of one of our results, or of a table that a SkyCoord made."""
    if {"AFFINE", "COORDS", "FRAME"} <= catalog.meta.keys():
        return Declaration(_of_result(catalog.meta))
    return _of_skycoord(catalog)


def equatorial_frame(catalog: Catalog, column: str) -> InputFrame:
    """Return the frame of a right ascension, which is ICRS unless the table objects."""
    system = (
        _by_coosys(catalog, column)
        or _by_words(catalog, column)
        or _by_fits_header(catalog)
    )
    if system.name == "ICRS":
        return ICRS
    if system.name != "FK5":
        raise not_affine(f"{system.name} {system.equinox or ''}".strip())
    equinox = (system.equinox or "2000").strip().upper()
    equinox = equinox if equinox[0] in "BJ" else f"J{equinox}"
    return _reduced(coord.FK5(equinox=Time(equinox)))


def _reduced(frame: BaseCoordinateFrame) -> InputFrame:
    reduced = InputFrame.of(frame)
    # Tables say FK5 J2000 for positions in ICRS, which astropy would turn by 30 mas.
    if type(frame) is coord.FK5 and abs(frame.equinox - Time("J2000")) < 1 * u.day:
        return replace(reduced, name="ICRS", numbers=ICRS.numbers)
    return reduced


def _of_result(meta: Mapping[str, Any]) -> InputFrame:
    if int(meta.get("GXFORMAT", FORMAT)) > FORMAT:
        raise ValueError(
            f"This result has the format {meta['GXFORMAT']} of a later release, "
            f"{meta.get('GALEXT')}. Upgrade astropy-galext to read it."
        )
    components = meta["COORDS"].split()
    keys = SPHERICAL if "distance" in components else CARTESIAN
    names = dict(zip(keys, components, strict=True))
    numbers = tuple(json.loads(meta["AFFINE"]))
    return InputFrame(meta["FRAME"], names, numbers, is_declared=True)


def _of_skycoord(catalog: Catalog) -> Declaration | None:
    # FITS puts the keys of SkyCoord.to_table in capitals.
    meta = {str(key).lower(): value for key, value in catalog.meta.items()}
    if not isinstance(meta.get("frame"), str) or "representation_type" not in meta:
        return None
    kind = frame_transform_graph.lookup_name(meta["frame"].lower())
    if kind is None:
        return None
    if varying := [name for name in kind.frame_attributes if name in catalog.names]:
        raise not_affine(f"{kind.__name__} with its own {varying[0]} in each row")
    notices = []
    # FITS cannot hold an attribute such as a Time.
    if lost := [name for name in kind.frame_attributes if name not in meta]:
        notices.append(
            f"The table is in {kind.__name__}, but has lost its {', '.join(lost)}: the "
            f"default is assumed. Give the frame with {option('input_frame')}."
        )
    attributes = {name: meta[name] for name in kind.frame_attributes if name in meta}
    frame = kind(representation_type=meta["representation_type"], **attributes)
    return Declaration(replace(_reduced(frame), is_declared=True), tuple(notices))


def _by_coosys(catalog: Catalog, column: str) -> _System | None:
    """Read a VOTable's COOSYS, such as "eq_FK4 B1950"."""
    if not (coosys := catalog.about(column).get("coosys")):
        return None
    name, _, equinox = coosys.partition(" ")
    return _System(name.upper().removeprefix("EQ_"), equinox or None)


def _by_words(catalog: Catalog, column: str) -> _System | None:
    """Read the column's name, and then its description."""
    for text in (column, catalog.about(column).get("description") or ""):
        if re.search("ICRS|J2000", text, re.IGNORECASE):
            return _System("ICRS")
        if old := _OLD_EQUINOX.search(text):
            return _System("FK5" if "J" in old[0] else "FK4", old[1])
    return None


def _by_fits_header(catalog: Catalog) -> _System:
    header = {str(key).upper(): value for key, value in catalog.meta.items()}
    name = header.get("RADESYS", header.get("RADECSYS"))
    equinox = str(header.get("EQUINOX")).strip().upper()
    year = re.fullmatch(r"([BJ]?)(\d{4}(\.\d*)?)", equinox)
    if name is None and year:  # the FITS standard's rule for an equinox alone
        is_old = year[1] == "B" or (not year[1] and float(year[2]) < 1984)
        name = "FK4" if is_old else "FK5"
    return _System(str(name or "ICRS").strip().upper(), equinox if year else None)
