"""Find the columns that should equal one which is read, and may show it to be wrong.

Most are in a result that has lost its metadata, as in CSV. Its ``radial_velocity`` may
be v_gsr, and ``radial_velocity_input`` the measured one.
"""

import re
from collections.abc import Mapping
from dataclasses import replace

import astropy.units as u

from ...notices import Notice, cure
from ...tabular.containers import Catalog
from ...tabular.names import words_in
from .model import ColumnMap, CrossCheck, Field
from .quantities import QUANTITIES
from .search import Search

# The last components of a spherical result, as in "pm_l_cosb pm_b radial_velocity".
_LAST_COMPONENTS = re.compile(r"(pm_\S+_cos(\S+) pm_\2|distance) radial_velocity$")
_WITH_COSINE = re.compile(r"(pm|mu)_?(ra|alpha)_?cos_?(dec?|delta|d)")


def with_cross_checks(search: Search, column_map: ColumnMap) -> ColumnMap:
    """Return the map with the columns that its values have to be compared with."""
    if search.frame.is_declared or "AFFINE" in search.catalog.meta:  # nothing is lost
        return column_map
    named = {
        source
        for found in search.given.values()
        for source in found.sources
        if isinstance(source, str) and len(found.sources) == 1
    }
    fields = {
        label: field
        for label, field in column_map.fields.items()
        if isinstance(field.source, str) and field.source not in named
    }
    cross_checks = [
        CrossCheck(label.partition(" ")[0], field, other)
        for label, field in fields.items()
        if (other := compared_field(search.catalog, field, f"{field.source}_input"))
    ]
    cross_checks += _distance_check(search, fields) + _cosine_checks(search, fields)
    is_compared = any(check.label == "radial_velocity" for check in cross_checks)
    if not is_compared and _reads_a_stray_velocity(search, fields):
        if velocity := _velocity_check(search, fields["radial_velocity"]):
            cross_checks.append(velocity)
        else:
            notice = Notice(
                "'radial_velocity' stands among the coordinates of an earlier result, "
                "so it may be v_gsr or v_LSR. It is read as heliocentric.",
                cure("To confirm that", columns={"radial_velocity": "radial_velocity"}),
            )
            column_map = column_map.with_notices(notice)
    return replace(column_map, cross_checks=tuple(cross_checks))


def compared_field(catalog: Catalog, read: Field, name: str) -> Field | None:
    """Return a column that is compared with one that is read, in the same unit."""
    if name not in catalog.names or name == read.label:
        return None
    unit, scale = catalog.unit(name), read.scale
    if unit is not None and read.unit is not None and unit.is_equivalent(read.unit):
        scale *= unit.to(read.unit)
    stored = catalog.stored_name(name)
    return Field(stored, unit, read.basis, scale, read.marks, is_tolerant=True)


def _reads_a_stray_velocity(search: Search, fields: Mapping[str, Field]) -> bool:
    """Tell whether the velocity is a result's, while the position is a kept one."""
    velocity, names = fields.get("radial_velocity"), search.names
    if velocity is None or velocity.label != "radial_velocity":
        return False
    before = [str(name) for name in names[: names.index("radial_velocity") + 1]]
    # A result has its id, two angles, a distance and two proper motions before it.
    if len(before) > 7 or not _LAST_COMPONENTS.search(" ".join(before)):
        return False
    others = [fields[n].label for n in ("ra", "dec", "pmra", "pmdec") if n in fields]
    return any(name not in before for name in others)


def _velocity_check(search: Search, read: Field) -> CrossCheck | None:
    """Return the velocity that a result was made from, if it had another name."""
    velocity = QUANTITIES["rv"]
    for column in search.names.all_like([*velocity.aliases, *velocity.survey_names]):
        if other := compared_field(search.catalog, read, column):
            return CrossCheck("radial_velocity", read, other)
    return None


def _cosine_checks(search: Search, fields: Mapping[str, Field]) -> list[CrossCheck]:
    """Compare a pmra with a pmRAcosDE, beside which it is likely to lack the cosine."""
    if (pmra := fields.get("pmra")) is None:
        return []
    names = [n for n in search.names if _WITH_COSINE.fullmatch(words_in(str(n)))]
    # Not astropy's name, which is an ICRS result's own beside the pmra that it kept.
    names = [name for name in names if name != "pm_ra_cosdec"]
    others = (compared_field(search.catalog, pmra, name) for name in names)
    meaning = "It has to include cos(dec), and not be corrected for the Sun's motion."
    return [CrossCheck("pmra", pmra, other, meaning) for other in others if other]


def _distance_check(search: Search, fields: Mapping[str, Field]) -> list[CrossCheck]:
    """Compare a kept parallax with the distance of a result whose frame is named."""
    frame, names = search.frame, search.names
    if frame.is_cartesian or "parallax" not in fields or "distance" not in names:
        return []
    place = names.index("distance")
    if names[max(place - 2, 0) : place] != [frame.names["lon"], frame.names["lat"]]:
        return []
    if place > 3 or search.catalog.unit("distance") not in (None, u.kpc):
        return []
    distance = Field("distance", u.kpc, "assumed", is_tolerant=True)
    return [CrossCheck("distance", fields["parallax"], distance)]
