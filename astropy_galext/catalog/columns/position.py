"""Decide which columns hold the position, which a star cannot do without."""

from collections.abc import Mapping
from dataclasses import dataclass

from . import survey_names
from .model import SplitAngle
from .quantities import AFFIXES, QUANTITIES
from .search import Found, NoPositionError, Search

_RA, _DEC = QUANTITIES["lon"], QUANTITIES["lat"]
# Both angles have to be of one epoch, so they are chosen as a pair.
_EQUATORIAL_PAIRS = (
    *zip(_RA.names, _DEC.names, strict=True),
    (str(_RA.last_resort), str(_DEC.last_resort)),
)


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
    frame, is_equatorial = search.frame, search.frame.is_equatorial
    if is_equatorial and not frame.is_declared:
        found = _ra_and_dec(search, ("lon", "lat"))
    else:
        found = _own_components(search)
    if not all(found) and _may_use_ra_and_dec(search):
        instead = _ra_and_dec(search, ("ra", "dec"))
        if all(instead):
            found, is_equatorial = instead, True
    if not any(found) and frame.names.get("lon") == "l" and not frame.is_declared:
        found = _affixed_galactic(search) or found

    present = {k: each for k, each in zip(frame.position, found, strict=True) if each}
    if lacking := [key for key in frame.position if key not in present]:
        raise _refusal(search, lacking)
    return Position(present, is_equatorial, is_equatorial and not frame.is_equatorial)


def _own_components(search: Search) -> list[Found | None]:
    frame = search.frame
    # Plain l and b come before GLON and GLAT, although L and B come after them.
    if all(frame.names[key] in search.names for key in frame.position):
        return [search.find(key, [frame.names[key]]) for key in frame.position]
    return [search.find(key) for key in frame.position]


def _affixed_galactic(search: Search) -> list[Found | None]:
    # Not l_1 and b_1, which in a cross-match may be anything.
    matches = [
        match
        for match in survey_names.galactic_angles(search.names, AFFIXES)
        if "lon" in str(match[0].sources[0]).lower()
    ]
    return list(matches[0]) if len(matches) == 1 else []


def _may_use_ra_and_dec(search: Search) -> bool:
    """Tell whether they can give the angles, as beside Galactic proper motions."""
    frame = search.frame
    if frame.is_cartesian or frame.is_equatorial:
        return False
    is_named = any((key,) in search.given for key in frame.position)
    return not (is_named or frame.is_declared or frame.is_displaced)


def _ra_and_dec(search: Search, keys: tuple[str, str]) -> list[Found | None]:
    """Find them by any name. ``keys`` are theirs in `Search.given`."""
    pairs = [
        [search.find(key, [name]) for key, name in zip(keys, pair, strict=True)]
        for pair in _EQUATORIAL_PAIRS
    ]
    fullest = max(pairs, key=lambda pair: sum(each is not None for each in pair))
    if all(fullest):
        return fullest
    named = [search.given.get((key,)) for key in keys]
    return list(survey_names.find(search.catalog, ("lon", "lat"), named) or fullest)


def _refusal(search: Search, lacking: list[str]) -> NoPositionError:
    *others, last = (search.label(key) for key in search.frame.position)
    needed = f"{', '.join(others)} and {last}"
    if search.frame.is_equatorial:
        needed += " (or RA_ICRS and DE_ICRS)"
    label = search.label(lacking[0])
    return NoPositionError(
        f"A position in {search.frame.name} needs {needed}, but there is no {label!r} "
        f"column. Name it {search.how_to_name(label, *lacking)}"
    )
