"""Find Gaia's quantities by a UCD, a survey's name, or Gaia's name with an affix.

These are tried only where the Archive's and VizieR's own names find nothing.
"""

import re
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from itertools import chain, product

from ...notices import Notice, cure
from ...tabular.angles import SplitAngle
from ...tabular.containers import Catalog
from ...tabular.names import Names, fold
from .hints import objection
from .quantities import (
    AFFIXES,
    BOTH_ANGLES,
    DEC_PARTS,
    GALACTIC,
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

_ANGLES = ("lon", "lat")
# These are relative to one standard of rest in one paper, and to another in the next.
_UNSURE_VELOCITY = re.compile(r"v_?(los|rad|r$)|lsr|gsr|cmb|(^|_)c?z$")


class TieError(ValueError):
    """Several columns have an equal claim to be a quantity."""


def find(
    catalog: Catalog, keys: tuple[str, ...], named: Sequence[Found | None] = ()
) -> Match | None:
    """Return the one match for a quantity or a pair, or raise `TieError`.

    ``named`` is what the user gave for each. Half of a pair settles which is meant.
    """
    matches = _by_ucd(catalog, keys)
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
        return set(_ANGLES) <= {quantity_of(name) for name in names}
    names = Names(names)
    return has_galactic_angles(names) or bool(_by_name(names, _ANGLES))


def has_galactic_angles(names: Names) -> bool:
    """Tell whether these names include l and b."""
    return bool(galactic_angles(names))


def galactic_angles(names: Names, affixes: Iterable[str] = (NO_AFFIX,)) -> list[Match]:
    """Return each pair of columns that has the names of l and b."""
    return [
        _match(columns)
        for affix in affixes
        for pair in GALACTIC
        for columns in _present(names, map(affix.format, pair))
    ]


def _match(sources: Iterable[str | SplitAngle]) -> Match:
    return tuple(Found((source,), "survey name") for source in sources)


def _by_ucd(catalog: Catalog, keys: tuple[str, ...]) -> list[Match]:
    choices = [_columns_with_ucd(catalog, key) for key in keys]
    return [_match(columns) for columns in product(*choices)]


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
    for kind in (_well_known, _split_angles, _affixed, _well_known_affixed):
        if matches := list(dict.fromkeys(kind(names, keys))):
            return matches
    return []


def _present(names: Names, wanted: Iterable[str]) -> Iterator[tuple[str, ...]]:
    """Yield each way in which the table has all of these names."""
    return product(*(names.like(name) for name in wanted))


def _well_known(
    names: Names, keys: tuple[str, ...], affix: str = NO_AFFIX
) -> Iterator[Match]:
    known: Iterable[tuple[str, ...]] = SURVEY_POSITIONS
    if keys != _ANGLES:
        known = product(*(QUANTITIES[key].survey_names for key in keys))
    elif affix != NO_AFFIX:
        last_resort = tuple(str(QUANTITIES[key].last_resort) for key in keys)
        known = (last_resort, *SURVEY_POSITIONS)
    for wanted in known:
        for columns in _present(names, map(affix.format, wanted)):
            # Older astroquery writes SIMBAD's name in capitals, and may put z there.
            if "RVZ_RADVEL" not in columns[0]:
                yield _match(columns)


def _split_angles(names: Names, keys: tuple[str, ...]) -> Iterator[Match]:
    if keys != _ANGLES:
        return
    # Coarse positions have no seconds.
    if all(names.like(name) for name in (*RA_PARTS[:2], *DEC_PARTS[:2])):
        ra, dec = (
            tuple(column for name in parts if (column := names.find([name])))
            for parts in (RA_PARTS, DEC_PARTS)
        )
        yield _match([SplitAngle("ra", ra), SplitAngle("dec", dec, names.find(SIGNS))])
        return
    for name in names:
        if isinstance(name, str) and BOTH_ANGLES.fullmatch(fold(name)):
            yield _match([SplitAngle("ra", (name,)), SplitAngle("dec", (name,))])


def _affixed(names: Names, keys: tuple[str, ...]) -> Iterator[Match]:
    for affix in AFFIXES:
        for plain in product(*(QUANTITIES[key].names for key in keys)):
            for columns in _present(names, map(affix.format, plain)):
                yield _match(columns)


def _well_known_affixed(names: Names, keys: tuple[str, ...]) -> Iterator[Match]:
    for affix in AFFIXES:
        yield from _well_known(names, keys, affix)
