"""Decide which columns hold the distance, the motions and the id."""

from collections.abc import Mapping
from dataclasses import dataclass, field

from ...engine.recipes import CARTESIAN
from ...spelling import option
from . import survey_names
from .quantities import AFFIXES, QUANTITIES, has_archive_name
from .search import Found, Search
from .survey_names import TieError
from .vetoes import USUAL_FRAMES, objection, standard_of_rest


@dataclass(frozen=True)
class Findings:
    """The sources of some quantities, by the kernels' names, and why any are absent."""

    found: Mapping[str, Found] = field(default_factory=dict)
    notices: tuple[str, ...] = ()

    def __or__(self, other: "Findings") -> "Findings":
        return Findings({**self.found, **other.found}, self.notices + other.notices)


def find_values(search: Search) -> Findings:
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
    is_named = any((key,) in search.given for key in keys)
    return is_named or bool(_by_any_name(search, keys).found)


def find_parallax(search: Search) -> Findings:
    """Return any parallax. It means nothing in a frame about another origin."""
    if search.frame.is_displaced:
        return Findings()
    return _find_together(search, ("parallax",))


def find_ids(search: Search) -> tuple[str, ...]:
    """Return the column of the stars' ids, and then any others that could be."""
    if (given := search.given.get(("source_id",))) is not None:
        column, *others = given.sources
        if others or not isinstance(column, str):
            raise ValueError("columns['source_id'] must be the name of one column.")
        return (search.catalog.stored_name(column),)
    names = QUANTITIES["source_id"].names
    own = [column for name in names for column in search.names.like(name)]
    affixed = [
        column
        for affix in AFFIXES
        for name in names
        for column in search.names.like(affix.format(name))
    ]
    if not own and len(affixed) > 1:  # a tie, as of source_id_1 and source_id_2
        return ()
    return tuple(map(search.catalog.stored_name, dict.fromkeys([*own, *affixed])))


def _find_together(search: Search, keys: tuple[str, ...]) -> Findings:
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
            confirm = option("columns", {search.label(key): column})
            if key == "rv" and (standard := standard_of_rest(search.catalog, column)):
                confirm = option("radial_velocity_frame", USUAL_FRAMES[standard])
            notice = f"{column!r} is not read, as {reason}. To read it, give {confirm}."
            return Findings(notices=(notice,))
    return findings


def _by_any_name(search: Search, keys: tuple[str, ...]) -> Findings:
    own = {key: found for key in keys if (found := search.find(key))}
    if len(own) == len(keys):
        return Findings(own)
    named = [search.given.get((key,)) for key in keys]
    match = None
    if _has_survey_names(search, keys):
        try:
            match = survey_names.find(search.catalog, keys, named)
        except TieError as tie:
            return Findings(notices=(f"None is used, as {tie}",))
    if match is not None:
        return Findings(dict(zip(keys, match, strict=True)))
    if not any(named):
        return Findings()
    lacking = {search.label(key): ... for key in keys if key not in own}
    notice = (
        f"{' and '.join(map(search.label, own))} cannot be used without "
        f"{' and '.join(lacking)}. Name that too, with {option('columns', lacking)}."
    )
    return Findings(notices=(notice,))


def _has_survey_names(search: Search, keys: tuple[str, ...]) -> bool:
    """Tell whether those apply. They are for what is seen from the Sun, as in ICRS."""
    frame = search.frame
    is_measured = frame.is_heliocentric and not frame.is_declared
    return is_measured and has_archive_name(frame, keys[0])


def _find_distance(search: Search) -> Findings:
    """Return the user's distance, or else the parallax or the frame's own distance."""
    if ("distance",) in search.given:
        return Findings({"distance": search.given["distance",]})
    parallax = find_parallax(search)
    # Where nothing names the frame, a column called distance may be anything.
    if not search.frame.is_declared and search.options.input_frame is None:
        return parallax
    own = search.find("distance", ["distance"])
    if own is None or (parallax.found and not _beats_parallax(search, own)):
        return parallax
    return Findings({"distance": own}, parallax.notices)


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
