"""Find Gaia's quantities under the names that surveys and journals give them.

These are tried only where the Archive's and VizieR's names find nothing.
"""

import re
from collections.abc import Iterator
from itertools import product
from typing import Any, NamedTuple

from ..tables.containers import Catalog
from ..tables.names import EQUINOX_SUFFIXES, Names
from ..values.angles import Joined
from . import quantities as known

_UCDS = {
    "ra": "pos.eq.ra",
    "dec": "pos.eq.dec",
    "parallax": r"pos.parallax(.trig)?",
    "pmra": "pos.pm;pos.eq.ra",
    "pmdec": "pos.pm;pos.eq.dec",
    "radial_velocity": (
        r"(spect.dopplerveloc(.opt)?|phys.veloc(?=;pos.(helio|bary)))"
        r"(;(pos.heliocentric|pos.barycenter|em.[\w.]+))*"
    ),
}
_PAIRS = (
    "RAdeg DEdeg, RAdeg DECdeg, RA_deg DEC_deg, _RAJ2000 _DEJ2000, RAJ2000 DECJ2000"
)
_PAIRS += ", RA_J2000 DE_J2000, RA_J2000 DEC_J2000, RA DE, RA_d DEC_d"
#: For each quantity, or pair of them, the names that have one meaning everywhere.
WELL_KNOWN: dict[tuple[str, ...], list[tuple[str, ...]]] = {
    ("ra", "dec"): [
        *(tuple(pair.split()) for pair in _PAIRS.split(",")),
        *(
            (f"RA{suffix}", f"{dec}{again}")
            for suffix, dec in product(EQUINOX_SUFFIXES, ("DEC", "DE"))
            for again in ("", suffix)
        ),
    ],
    ("parallax",): [("plx_value",)],
    ("radial_velocity",): [
        (name,)
        for name in (
            *("VHELIO_AVG", "VHELIO", "VHEL", "V_HELIO", "V_HEL", "HRV"),
            *("RV_VALUE", "rvz_radvel"),  # SIMBAD's
        )
    ],
}
#: The column with the sign of a declination that is split over several.
SIGNS = ("DE-", "DE_", "DEsign")
_ERRORS = {
    "vhelio_avg": ["VERR"],
    "plx_value": ["plx_error", "plx_err"],
    "rvz_radvel": ["rvz_err"],
}
_RELEASES = ("gaia", "gaiadr2", "gaiaedr3", "gaiadr3", "dr2", "edr3", "dr3", "tgas")
AFFIXES = [
    *(f"{release}_{{}}" for release in _RELEASES),
    *(f"{{}}_{suffix}" for suffix in (*_RELEASES, "1", "2", "x", "y")),
]
_ONE_CELL = re.compile(
    r"coord\d*_?\((icrs|fk5),_?(ep=)?j?2000(/2000)?\)|coord(inate)?s|ra_?dec?"
)
# These are relative to one standard of rest in one paper, and to another in the next.
_UNSURE = re.compile(r"v_?(los|rad|r$)|lsr|gsr|cmb|(^|_)c?z$")


class Match(NamedTuple):
    """A column for each of the quantities, and the pattern that their names follow."""

    columns: tuple[Any, ...]
    affix: str = "{}"


def _all_of(names: Names, wanted: Any) -> list[tuple[str, ...]]:
    return list(product(*(names.like(name) for name in wanted)))


def _by_ucd(catalog: Catalog, roles: tuple[str, ...]) -> list[Match]:
    choices = []
    for role in roles:
        found = [
            name
            for name, ucd in catalog.ucds.items()
            if role in _UCDS
            and re.fullmatch(_UCDS[role], ucd.removesuffix(";meta.main"))
            and not (role == "radial_velocity" and _UNSURE.search(known.fold(name)))
        ]
        main = [name for name in found if catalog.ucds[name].endswith("meta.main")]
        choices.append(main or found)
    return [Match(columns) for columns in product(*choices)]


def _joined(names: Names) -> list[Match]:
    def parts(*wanted: str) -> tuple[str, ...]:
        return tuple(found for name in wanted if (found := names.find([name])))

    if all(map(names.like, ("RAh", "RAm", "DEd", "DEm"))):
        ra, dec = parts("RAh", "RAm", "RAs"), parts("DEd", "DEm", "DEs")
        sign = names.find(SIGNS)
        return [Match((Joined("ra", ra), Joined("dec", dec, sign)))]
    return [
        Match((Joined("ra", (name,)), Joined("dec", (name,))))
        for name in names
        if isinstance(name, str) and _ONE_CELL.fullmatch(known.fold(name))
    ]


def _by_name(names: Names, roles: tuple[str, ...]) -> Iterator[list[Match]]:
    yield [
        Match(columns)
        for wanted in WELL_KNOWN.get(roles, ())
        for columns in _all_of(names, wanted)
        if columns != ("RVZ_RADVEL",)  # in older astroquery it may be a redshift
    ]
    if roles == ("ra", "dec"):
        yield _joined(names)
    yield [
        Match(columns, affix)
        for affix in AFFIXES
        for aliases in product(*(known.ALIASES[role] for role in roles))
        for columns in _all_of(names, map(affix.format, aliases))
    ]


def search(catalog: Catalog, roles: tuple[str, ...]) -> list[Match]:
    """Return the best matches for a quantity, or for a pair. Several are a tie."""
    by_ucd = _by_ucd(catalog, roles)
    if len(by_ucd) == 1:
        return by_ucd
    by_name = next(filter(None, _by_name(catalog.names, roles)), [])
    return list(dict.fromkeys(by_name)) or by_ucd


def has_positions(names: Any, by_other_names: bool = False) -> bool:
    """Tell whether these column names include a longitude and a latitude."""
    if not by_other_names:
        return {"ra", "dec"} <= {known.role_of(name) for name in names}
    names = Names(names)
    galactic = any(_all_of(names, pair) for pair in known.GALACTIC)
    return galactic or any(_by_name(names, ("ra", "dec")))


def with_affix(affix: str, candidates: list[str]) -> list[str]:
    """Return the names of an error or a correlation, first with a table's affix."""
    return [affix.format(name) for name in candidates if affix != "{}"] + candidates


def error_names(catalog: Catalog, column: str) -> list[str]:
    """Return what else than ``NAME_error`` a column's error may be called."""
    name = column.strip()
    patterns = ("{}_err", "err_{}", "{}err", "{}_e")
    found = [*_ERRORS.get(name.lower(), ()), *(each.format(name) for each in patterns)]
    # A UCD ties an error to its value only if no other column is of that kind.
    ucds = {n: ucd.removesuffix(";meta.main") for n, ucd in catalog.ucds.items()}
    errors = [n for n, ucd in ucds.items() if ucd == f"stat.error;{ucds.get(column)}"]
    is_alone = list(ucds.values()).count(ucds.get(column, "")) == 1
    return found + errors * (is_alone and len(errors) == 1)
