"""The frame that a table declares: as a result, as a SkyCoord, or in its header."""

import json
import re
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import astropy.units as u
from astropy import coordinates as coord
from astropy.coordinates import BaseCoordinateFrame, frame_transform_graph
from astropy.time import Time

from ...engine.recipes import CARTESIAN, SPHERICAL
from ...notices import Notice, cure, option
from ...tabular.containers import Catalog
from ...tabular.votable import EITHER, is_as_icrs
from ..input_frame import ICRS, InputFrame, not_affine
from .hints import description_of
from .quantities import role_of

#: The version of the layout of results: the meaning of their columns and their keys.
FORMAT = 1

_YEAR = r"(?P<year>1[89]\d\d|2000)(?:\.0+)?(?!\.?\d)"
# The date at which the stars were there, as in "(ICRS) at Ep=2016.0", is no equinox.
_EPOCH = re.compile(r"\bep(och)?\b\W*(of\W+)?[BJ]?\d{4}(\.\d*)?", re.IGNORECASE)
_STATEMENTS = (
    re.compile(r"(?P<name>ICRS|FK4|FK5)", re.IGNORECASE),
    # "B1950", "J1975" and "RAJ2000", but not the name of a star such as "PSR J1939+21".
    re.compile(rf"(?P<kind>[BJ]) ?{_YEAR}(?![+-]\d)"),
    re.compile(rf"(?P<kind>j)(?=2000){_YEAR}"),
    re.compile(rf"\beq(uinox)?\b\W*(of\W+)?{_YEAR}", re.IGNORECASE),
    # A bare year counts only just after the angle's name: not "Smith et al. (1998)".
    re.compile(
        r"(ascension|position|coordinates?|(^|[\W_])r\.?a\.?[hms]?)"
        rf"(\s*\(\w+\))?[\s_(\[,:]*{_YEAR}",
        re.IGNORECASE,
    ),
)
# Old catalogues say "epoch 1950" for the equinox.
_OLD_EPOCH = re.compile(
    r"\bepoch\W*B?(?P<year>1900|1950)(\.0+)?(?!\.?\d)", re.IGNORECASE
)
# Hipparcos' epoch, J1991.25, is often cut short.
_HIPPARCOS = "1991"


class EquatorialSystem(NamedTuple):
    """An equatorial system, such as "FK5", and any equinox as the table writes it."""

    name: str
    equinox: str | None = None


@dataclass(frozen=True)
class FrameChoice:
    """The frame to read a table in, and what the user has to be told about that."""

    frame: InputFrame
    notices: tuple[str, ...] = ()
    #: The table's own frame, if the user's is that of other columns which it has kept.
    passed_over: InputFrame | None = None


def declaration_of(catalog: Catalog) -> FrameChoice | None:
    """Return the frame of one of our results, or of a table that a SkyCoord made."""
    if {"AFFINE", "COORDS", "FRAME"} <= catalog.meta.keys():
        return FrameChoice(_of_result(catalog.meta))
    return _of_skycoord(catalog)


def equatorial_frame(catalog: Catalog, column: str) -> InputFrame:
    """Return the frame of a right ascension, which is ICRS unless the table objects."""
    name, equinox = (
        _by_coosys(catalog, column)
        or _by_words(catalog, column)
        or _by_fits_header(catalog)
    )
    if name == "ICRS":
        return ICRS
    if name != "FK5":
        raise not_affine(f"{name} {equinox or ''}".strip())
    equinox = (equinox or "2000").strip().upper()
    if not re.fullmatch(r"[BJ]?\d{4}(\.\d*)?", equinox):
        raise _unclear(
            f"The equinox of {column!r} is {equinox!r}, and not a year such as J2000."
        )
    equinox = equinox if equinox[0] in "BJ" else f"J{equinox}"
    return _reduced(coord.FK5(equinox=Time(equinox)))


def _unclear(problem: str) -> ValueError:
    return ValueError(Notice(problem, cure("Give its frame", input_frame=...)))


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


def _of_skycoord(catalog: Catalog) -> FrameChoice | None:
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
    declared = replace(_reduced(frame), is_declared=True)
    if not (declared.is_cartesian or declared.names["pm_lon"] in catalog.names):
        # It may have been made with pm_ra or pm_l, which lack the cosine.
        motion = frame.representation_info[coord.SphericalDifferential]["names"][0]
        if motion in catalog.names:
            names = {**declared.names, "pm_lon": motion}
            declared = replace(declared, names=names, lacks_cosine=True)
    return FrameChoice(declared, tuple(notices))


def _by_coosys(catalog: Catalog, column: str) -> EquatorialSystem | None:
    """Read a VOTable's COOSYS, such as "eq_FK4 B1950"."""
    coosys = catalog.about(column).get("coosys")
    pair = [name for name in catalog.names if role_of(name) in {"ra", "dec"}]
    if not coosys and len(pair) == 2 and column in pair:  # only dec may have the ref
        coosys = next(filter(None, (catalog.about(n).get("coosys") for n in pair)), "")
    if not coosys:
        return None
    if is_as_icrs(coosys):
        return EquatorialSystem("ICRS")
    if EITHER in coosys:
        if (said := _by_words(catalog, column)) is None:
            raise _unclear(
                f"The table declares several systems, {coosys}, but not which one "
                f"{column!r} is in."
            )
        return said
    name, _, equinox = coosys.partition(" ")
    return EquatorialSystem(name.upper().removeprefix("EQ_"), equinox or None)


def _by_words(catalog: Catalog, column: str) -> EquatorialSystem | None:
    """Read the column's name, and then its description."""
    return _system_in(column) or _system_in(description_of(catalog, column))


def _by_fits_header(catalog: Catalog) -> EquatorialSystem:
    cards = dict(catalog.meta)
    # astropy puts the keywords of an IPAC table apart, and each in a dict.
    if isinstance(keywords := cards.get("keywords"), Mapping):
        cards |= {k: v.get("value") for k, v in keywords.items() if isinstance(v, dict)}
    header = {
        str(key).upper(): str(v).strip(" '\"").upper() for key, v in cards.items()
    }
    name = header.get("RADESYS", header.get("RADECSYS"))
    year = re.fullmatch(r"([BJ]?)(\d{4}(\.\d*)?)", header.get("EQUINOX", ""))
    if year is None:
        return EquatorialSystem(name or "ICRS")
    return EquatorialSystem(name or _by_equinox(year[1], float(year[2])), year[0])


def _system_in(text: str) -> EquatorialSystem | None:
    """Return the system that a text names first."""
    without_epochs = _EPOCH.sub("", text)
    matches = [m for pattern in _STATEMENTS for m in pattern.finditer(without_epochs)]
    said = [m.groupdict() for m in sorted(matches, key=lambda match: match.start())]
    said = [each for each in said if each.get("year") != _HIPPARCOS]
    if not said:
        old = _OLD_EPOCH.search(text)
        return EquatorialSystem("FK4", old["year"]) if old else None

    name = (said[0].get("name") or "").upper()
    dated = next((each for each in said if each.get("year")), None)
    if name == "ICRS" or dated is None:
        return EquatorialSystem(name)
    kind, year = (dated.get("kind") or "").upper(), dated["year"]
    return EquatorialSystem(name or _by_equinox(kind, float(year)), year)


def _by_equinox(kind: str, year: float) -> str:
    """Apply FITS's rule for an equinox alone. ``kind`` is B, J or blank."""
    return "FK4" if kind == "B" or (not kind and year < 1984) else "FK5"
