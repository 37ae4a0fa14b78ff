"""Decide which columns hold the position, the distance, the motions and the id."""

import re
from collections.abc import Mapping
from dataclasses import dataclass, field

from ...engine.recipes import CARTESIAN
from ...notices import Notice, amended, cure
from ...tabular.angles import SplitAngle
from ...tabular.names import Names
from . import survey_names
from .hints import USUAL_FRAMES, objection, standard_of_rest
from .model import label_of
from .quantities import (
    AFFIXES,
    ANGLES,
    DEC_PARTS,
    LAST_RESORT,
    QUANTITIES,
    has_archive_name,
)
from .search import Found, NoPositionError, Search
from .survey_names import TieError

# Both angles have to be of one epoch, so they are chosen as a pair.
_EQUATORIAL_PAIRS = (
    *zip(QUANTITIES["lon"].names, QUANTITIES["lat"].names, strict=True),
    tuple(LAST_RESORT.values()),
)

# R renames CDS's "DE-" to "DE.", and a cross-match to "DE-_1".
_SIGN_OF = r"{0}(-(_\d)?|\.|[_ ]?(sign|sgn))|(sign|sgn)[_ ]?{0}"
_ID_NAMES = QUANTITIES["source_id"].names
_AFFIXED_ID_NAMES = [affix.format(name) for affix in AFFIXES for name in _ID_NAMES]


@dataclass(frozen=True)
class Position:
    """The sources of two angles or of three lengths, by the kernels' names."""

    found: Mapping[str, Found]
    #: Whether the angles are ra and dec.
    is_equatorial: bool
    #: Whether they stand in for the angles of another frame, such as l and b.
    is_stand_in: bool = False

    def column(self, key: str) -> str:
        """Return the column that a component begins in."""
        source = self.found[key].sources[0]
        return source.parts[0] if isinstance(source, SplitAngle) else str(source)


def find_position(search: Search) -> Position:
    """Return the position's sources, or raise `NoPositionError` or `TieError`."""
    frame, keys = search.frame, search.frame.position
    if frame.is_equatorial and not frame.is_declared:
        found = _ra_and_dec(search, ("lon", "lat"))
    # Plain l and b come before GLON and GLAT, although L and B come after them.
    elif all(frame.names[key] in search.names for key in keys):
        found = [search.find(key, [frame.names[key]]) for key in keys]
    else:
        found = [search.find(key) for key in keys]
    is_stand_in = False
    if not all(found) and _may_use_ra_and_dec(search):
        instead = _ra_and_dec(search, ("ra", "dec"))
        if all(instead):
            found, is_stand_in = instead, True
    if not any(found) and frame.names.get("lon") == "l" and not frame.is_declared:
        pairs = survey_names.galactic_angles(search.names, AFFIXES)
        # Not l_1 and b_1, which in a cross-match may be anything.
        pairs = [pair for pair in pairs if "lon" in str(pair[0].sources[0]).lower()]
        if len(pairs) == 1:
            found = list(pairs[0])

    present = {key: each for key, each in zip(keys, found, strict=True) if each}
    if lacking := [key for key in keys if key not in present]:
        raise _refusal(search, lacking)
    return Position(present, frame.is_equatorial or is_stand_in, is_stand_in)


def _may_use_ra_and_dec(search: Search) -> bool:
    """Tell whether they can give the angles, as beside Galactic proper motions."""
    frame = search.frame
    if frame.is_cartesian or frame.is_equatorial:
        return False
    return not (any(search.named(ANGLES)) or frame.is_declared or frame.is_displaced)


def _ra_and_dec(search: Search, keys: tuple[str, str]) -> list[Found | None]:
    """Find them by any name. ``keys`` are theirs in `Search.given`."""
    pairs = [
        [search.find(key, [name]) for key, name in zip(keys, pair, strict=True)]
        for pair in _EQUATORIAL_PAIRS
    ]
    fullest = max(pairs, key=lambda pair: sum(each is not None for each in pair))
    if all(fullest):
        return fullest
    match = survey_names.find(search.catalog, ANGLES, search.named(keys))
    return list(match or fullest)


def _refusal(search: Search, lacking: list[str]) -> NoPositionError:
    *others, last = (search.label(key) for key in search.frame.position)
    needed = f"{', '.join(others)} and {last}"
    if search.frame.is_equatorial:
        needed += " (or RA_ICRS and DE_ICRS)"
    label = search.label(lacking[0])
    problem = (
        f"A position in {search.frame.name} needs {needed}, but no {label!r} column "
        "was recognised."
    )
    return NoPositionError(search.lacking(problem, label, *lacking))


@dataclass(frozen=True)
class FoundValues:
    """The sources of some quantities, by the kernels' names, and why any are absent."""

    found: Mapping[str, Found] = field(default_factory=dict)
    notices: tuple[str, ...] = ()

    def __or__(self, other: "FoundValues") -> "FoundValues":
        return FoundValues({**self.found, **other.found}, self.notices + other.notices)


def find_values(search: Search) -> FoundValues:
    """Return the sources of all that a table has beside its position."""
    if search.frame.is_cartesian:
        return _find_together(search, CARTESIAN[3:])
    return (
        _find_distance(search)
        | _find_together(search, ("pm_lon", "pm_lat"))
        | _find_together(search, ("rv",))
    )


def has_motion(search: Search) -> bool:
    """Tell whether a table has, or the user names, proper motions in this frame."""
    keys = ("pm_lon", "pm_lat")
    return any(search.named(keys)) or bool(_by_any_name(search, keys).found)


def find_parallax(search: Search) -> FoundValues:
    """Return any parallax. It means nothing in a frame about another origin."""
    if search.frame.is_displaced:
        return FoundValues()
    return _find_together(search, ("parallax",))


def find_ids(search: Search) -> tuple[str, ...]:
    """Return the column of the stars' ids, and then any others that could be."""
    if (given := search.given.get(("source_id",))) is not None:
        column, *others = given.sources
        if others or not isinstance(column, str):
            raise ValueError("columns['source_id'] must be the name of one column.")
        return (search.catalog.stored_name(column),)
    own, affixed = map(search.names.all_like, (_ID_NAMES, _AFFIXED_ID_NAMES))
    if not own and len(affixed) > 1:  # a tie, as of source_id_1 and source_id_2
        return ()
    return tuple(map(search.catalog.stored_name, dict.fromkeys([*own, *affixed])))


def _find_together(search: Search, keys: tuple[str, ...]) -> FoundValues:
    """Find all the components of a vector, or none."""
    findings = _by_any_name(search, keys)
    if not search.frame.is_heliocentric or search.frame.is_declared:
        return findings
    for key, found in findings.found.items():
        column = str(found.sources[0])
        is_explained = key == "rv" and search.options.radial_velocity_frame is not None
        if found.by == "user" or is_explained:
            continue
        if reason := objection(search.catalog, key, column):
            way = cure("To read it all the same", columns={search.label(key): column})
            if key == "rv" and (standard := standard_of_rest(search.catalog, column)):
                way = cure("To read it", radial_velocity_frame=USUAL_FRAMES[standard])
            problem = f"{column!r} is not read, as {reason}."
            return FoundValues(notices=(Notice(problem, way, columns=[column]),))
    return findings


def _by_any_name(search: Search, keys: tuple[str, ...]) -> FoundValues:
    own = {key: found for key in keys if (found := search.find(key))}
    if len(own) == len(keys):
        return FoundValues(own)
    frame, named = search.frame, search.named(keys)
    # Surveys' names are for what is seen from the Sun, as in ICRS.
    is_measured = frame.is_heliocentric and not frame.is_declared
    if is_measured and has_archive_name(frame, keys[0]):
        try:
            if match := survey_names.find(search.catalog, keys, named):
                return FoundValues(dict(zip(keys, match, strict=True)))
        except TieError as tie:
            notice = Notice.of(amended(tie, "Until then, none is used."))
            return FoundValues(notices=(notice,))
    if not any(named):
        return FoundValues()
    lacking = {search.label(key): ... for key in keys if key not in own}
    notice = Notice(
        f"{' and '.join(map(search.label, own))} cannot be used without "
        f"{' and '.join(lacking)}.",
        cure("Name that too", columns=lacking),
    )
    return FoundValues(notices=(notice,))


def _find_distance(search: Search) -> FoundValues:
    """Return the user's distance, or else the parallax or the frame's own distance."""
    if ("distance",) in search.given:
        return FoundValues({"distance": search.given["distance",]})
    parallax = find_parallax(search)
    # Where nothing names the frame, a column called distance may be anything.
    if not search.frame.is_declared and search.options.input_frame is None:
        return parallax
    own = search.find("distance", ["distance"])
    if own is None or (parallax.found and not _beats_parallax(search, own)):
        return parallax
    return FoundValues({"distance": own}, parallax.notices)


def _beats_parallax(search: Search, distance: Found) -> bool:
    """Tell whether a column called distance is taken although there is a parallax."""
    if ("parallax",) in search.given or search.options.corrects_parallax:
        return False
    if search.frame.is_declared:  # a result that has kept Gaia's parallax
        return True
    column = str(distance.sources[0])
    is_given = column in (search.options.units or ())
    has_unit = is_given or search.catalog.unit(column) is not None
    # Beside Gaia's ra and dec it is more likely a cone search's angle.
    return has_unit and not search.frame.is_equatorial


def unread_signs(names: Names, found: Mapping[str, Found]) -> list[str]:
    """Return a warning for each value whose sign seems to have a column of its own."""
    columns = [name for name in names if isinstance(name, str)]
    marked = [n for n in columns if re.search(r"-|\.$|sign|sgn", n, re.IGNORECASE)]
    # Beside "dist+", "dist-" is the lower error.
    marked = [n for n in marked if not (n[-1] == "-" and f"{n[:-1]}+" in names)]
    notices = []
    for key, each in found.items():
        pattern = _names_of_sign(names, key, each) if marked else None
        notices += [
            f"Column {name!r} may hold the sign of {label_of(each.sources[0])!r}, but "
            "is not read. If the values lack their signs, give them those first."
            for name in marked
            if pattern and re.fullmatch(pattern, name, re.IGNORECASE)
        ]
    return notices


def _names_of_sign(names: Names, key: str, found: Found) -> str | None:
    source = found.sources[0]
    if isinstance(source, SplitAngle):
        lacks_sign = key == "lat" and source.sign is None and len(source.parts) > 1
        return _SIGN_OF.format("(dec?)?") if lacks_sign else None
    if not isinstance(source, str):
        return None
    # Beside DEd and DEm, "DE-" is theirs, and DEdeg has a sign of its own.
    is_dec = key == "lat" and source.lower().startswith("de")
    if is_dec and not names.like(DEC_PARTS[0]):
        return _SIGN_OF.format(f"(dec?|{re.escape(source)})")
    return _SIGN_OF.format(re.escape(source))
