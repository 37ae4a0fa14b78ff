"""Find Gaia's quantities by a UCD, a survey's name, or Gaia's name with an affix.

These are tried only where the Archive's and VizieR's own names find nothing.
"""

import re
from collections.abc import Iterable, Sequence
from dataclasses import replace
from itertools import chain, product

from ...notices import Notice, cure
from ...tabular.angles import SplitAngle
from ...tabular.containers import Catalog
from ...tabular.names import Names, fold
from .hints import objection
from .quantities import (
    AFFIXES,
    ANGLES,
    BOTH_ANGLES,
    DEC_PARTS,
    GALACTIC,
    LAST_RESORT,
    NO_AFFIX,
    QUANTITIES,
    RA_PARTS,
    SIGNS,
    SURVEY_POSITIONS,
    quantity_of,
)
from .search import Found

#: What was found for a quantity, or for each of a pair.
Match = tuple[Found, ...]

# These are relative to one standard of rest in one paper, and to another in the next.
_UNSURE_VELOCITY = re.compile(r"v_?(los|rad|r$)|lsr|gsr|cmb|(^|_)c?z$")


class TieError(ValueError):
    """Several columns have an equal claim to be a quantity."""


def find(
    catalog: Catalog, keys: tuple[str, ...], named: Sequence[Found | None]
) -> Match | None:
    """Return the one match for a quantity or a pair, or raise `TieError`.

    ``named`` is what the user gave for each. Half of a pair settles which is meant.
    """
    by_ucd = product(*(_columns_with_ucd(catalog, key) for key in keys))
    matches = [_match(columns) for columns in by_ucd]
    if len(matches) != 1:
        matches = _by_name(catalog.names, keys) or matches
    for place, given in enumerate(named):
        if given is not None:
            matches = _agreeing(matches, place, given)
    if len(matches) > 1:
        labels = [QUANTITIES[key].name for key in keys]
        rivals = [[str(found.sources[0]) for found in match] for match in matches[:5]]
        ways = [
            cure("Choose one", columns=dict(zip(labels, rival, strict=True)))
            for rival in rivals
        ]
        problem = f"Several columns could be {' and '.join(labels)}."
        raise TieError(Notice(problem, *ways, columns=chain(*rivals)))
    return matches[0] if matches else None


def _agreeing(matches: list[Match], place: int, given: Found) -> list[Match]:
    """Keep the pairs that have a column which the user named, with its list."""
    columns = [source for source in given.sources if isinstance(source, str)]
    agreeing = []
    for match in matches:
        if match[place].sources[0] in columns:
            whole = replace(match[place], sources=given.sources, is_list=given.is_list)
            agreeing.append((*match[:place], whole, *match[place + 1 :]))
    return agreeing


def has_positions(names: Iterable[str], by_other_names: bool = False) -> bool:
    """Tell whether these column names include a longitude and a latitude."""
    if not by_other_names:
        return set(ANGLES) <= {quantity_of(name) for name in names}
    names = Names(names)
    return bool(galactic_angles(names) or _by_name(names, ANGLES))


def galactic_angles(names: Names, affixes: Iterable[str] = (NO_AFFIX,)) -> list[Match]:
    """Return each pair of columns that has the names of l and b."""
    return _present(names, GALACTIC, affixes)


def _match(sources: Iterable[str | SplitAngle]) -> Match:
    return tuple(Found((source,), "survey name") for source in sources)


def _columns_with_ucd(catalog: Catalog, key: str) -> list[str]:
    pattern = QUANTITIES[key].ucd
    if pattern is None:
        return []
    columns = [
        name
        for name, ucd in catalog.ucds.items()
        if re.fullmatch(pattern, ucd.removesuffix(";meta.main"))
    ]
    columns = [name for name in columns if objection(catalog, key, name) is None]
    if key == "rv":
        columns = [name for name in columns if not _UNSURE_VELOCITY.search(fold(name))]
    main = [name for name in columns if catalog.ucds[name].endswith("meta.main")]
    return main or columns


def _by_name(names: Names, keys: tuple[str, ...]) -> list[Match]:
    """Return the matches of the first kind of name that has any."""
    gaias = list(product(*(QUANTITIES[key].names for key in keys)))
    surveys = list(product(*(QUANTITIES[key].survey_names for key in keys)))
    if keys == ANGLES:
        matches = _present(names, SURVEY_POSITIONS) or _split_angles(names)
        surveys = [tuple(LAST_RESORT.values()), *SURVEY_POSITIONS]
    else:
        matches = _present(names, surveys)
    matches = matches or _present(names, gaias, AFFIXES)
    return list(dict.fromkeys(matches or _present(names, surveys, AFFIXES)))


def _present(
    names: Names, known: Iterable[tuple[str, ...]], affixes: Iterable[str] = (NO_AFFIX,)
) -> list[Match]:
    """Return each way in which the table has a known name, or both of a known pair."""
    return [
        _match(columns)
        for affix, wanted in product(affixes, known)
        for columns in product(*(names.like(affix.format(name)) for name in wanted))
        # Older astroquery writes SIMBAD's name in capitals, and may put z there.
        if "RVZ_RADVEL" not in columns[0]
    ]


def _split_angles(names: Names) -> list[Match]:
    # Coarse positions have no seconds.
    if all(names.like(name) for name in (*RA_PARTS[:2], *DEC_PARTS[:2])):
        ra, dec = (
            tuple(column for name in parts if (column := names.find([name])))
            for parts in (RA_PARTS, DEC_PARTS)
        )
        sign = names.find(SIGNS)
        return [_match([SplitAngle("ra", ra), SplitAngle("dec", dec, sign)])]
    return [
        _match([SplitAngle("ra", (name,)), SplitAngle("dec", (name,))])
        for name in names
        if isinstance(name, str) and BOTH_ANGLES.fullmatch(fold(name))
    ]
