"""Decide which column is a correlation, and doubt any that may be another's."""

from collections.abc import Mapping
from dataclasses import replace
from itertools import combinations, product

import astropy.units as u

from ...notices import Notice, cure
from ...tabular.names import listing
from .errors import (
    borrowed_error_of,
    error_of,
    has_gaias_names,
    named_errors,
    own_error_of,
    rival_of,
)
from .fields import FieldMaker, Purpose
from .model import Correlation, Field, Input, Source, label_of
from .quantities import NO_AFFIX, QUANTITIES, affix_of, quantity_of
from .search import Found, Search, ValueSource, correlation_key

_ABBREVIATIONS = {q.name: q.abbreviation for q in QUANTITIES.values() if q.abbreviation}
#: Gaia publishes no correlation with these, so nobody misses one.
UNCORRELATED = frozenset({"distance", "rv"})


def correlation_of(
    search: Search, first: ValueSource, second: ValueSource
) -> str | None:
    """Return the two values' own correlation, or else one under Gaia's plain names."""
    own = own_correlation_of(search, first, second)
    return own or _find(search, _spellings(search, first), _spellings(search, second))


def own_correlation_of(
    search: Search, first: ValueSource, second: ValueSource
) -> str | None:
    """Return the correlation that is named after both columns, or has their affix."""
    if not (isinstance(first.source, str) and isinstance(second.source, str)):
        return None
    if column := _find(search, [first.source], [second.source]):
        return column
    # APOGEE's plain RA stands beside GAIA_PMRA, whose affix is then the correlation's.
    affixes = [affix_of(value.key, str(value.source)) for value in (second, first)]
    affix = next((each for each in affixes if each != NO_AFFIX), None)
    if affix is None:
        return None
    firsts, seconds = (
        [search.label(value.key), str(value.source)]
        if affix_of(value.key, str(value.source)) == affix
        else _spellings(search, value)
        for value in (first, second)
    )
    return _find(search, firsts, seconds, affix)


def _spellings(search: Search, value: ValueSource) -> list[str]:
    """Return what a value may be called within the name of a correlation."""
    column = label_of(value.source)
    if isinstance(value.source, u.Quantity) and not value.source.shape:
        return []
    if has_gaias_names(search, value.key, value.found, column):
        return [search.label(value.key), column]
    return [column]


def _find(
    search: Search, firsts: list[str], seconds: list[str], affix: str = NO_AFFIX
) -> str | None:
    """Return the column ``A_B_corr``, in either order, or VizieR's ``ABcor``."""
    pairs = [(a.strip(), b.strip()) for a, b in product(firsts, seconds)]
    pairs += [(b, a) for a, b in pairs]
    names = [f"{a}_{b}_corr" for a, b in pairs]
    for a, b in pairs:
        if a in _ABBREVIATIONS and b in _ABBREVIATIONS:
            names.append(f"{_ABBREVIATIONS[a]}{_ABBREVIATIONS[b]}cor")
    names = [affix.format(name) for name in names]
    # Exact names come first: Galactic's u_v_corr and U_V_corr differ by case alone.
    return search.names.find([name for name in names if name in search.names] or names)


def correlation_field(maker: FieldMaker, source: Source, is_tolerant: bool) -> Field:
    """Return a correlation as it is read."""
    if not isinstance(source, str):
        return maker.field(source, Purpose("A correlation", u.one, None))
    field = maker.plain(source, is_tolerant)
    # missing=[0, -1] is meant for the values, and these are possible correlations.
    return replace(field, marks=tuple(mark for mark in field.marks if abs(mark) > 1))


def find_correlations(
    search: Search,
    maker: FieldMaker,
    found: Mapping[str, Found],
    inputs: Mapping[str, Input],
) -> tuple[dict[tuple[str, str], Correlation], list[str]]:
    """Return the correlations among the values with errors, and a notice of absent."""
    correlations, absent = {}, []
    uncertain = [key for key, each in inputs.items() if each.has_error]
    expected = {key for key in inputs if inputs[key].has_known_error} - UNCORRELATED
    for pair in combinations(uncertain, 2):
        is_optional = any(inputs[key].is_optional for key in pair)
        if fields := _between(search, maker, pair, found, is_optional):
            correlations[pair] = fields
        elif expected.issuperset(pair):
            absent.append(pair)
    return correlations, _on_absent(search, absent)


def _on_absent(search: Search, pairs: list[tuple[str, str]]) -> list[str]:
    absent, unused = [], {}
    for pair in pairs:
        # For a constant or a list, Gaia's may be there and still not be taken.
        if column := _find(search, [search.label(pair[0])], [search.label(pair[1])]):
            unused[_label(search, *pair)] = column
        else:
            absent.append(_label(search, *pair))
    notices = []
    if absent:
        names = ", ".join(absent)
        notices.append(
            f"These correlation columns are absent, and count as zero: {names}."
        )
    if unused:
        notices.append(
            Notice(
                "These correlation columns belong to other values than those that you "
                "named, so they count as zero.",
                cure("To use them all the same", columns=unused),
            )
        )
    return notices


def _label(search: Search, first: str, second: str) -> str:
    return f"{search.label(first)}_{search.label(second)}_corr"


def _between(
    search: Search,
    maker: FieldMaker,
    pair: tuple[str, str],
    found: Mapping[str, Found],
    is_optional: bool,
) -> Correlation:
    """Return the correlation of each alternative of one with each of the other."""
    given = search.given.get(correlation_key(*pair))
    if given is not None and len(given.sources) != 1:
        raise ValueError(f"{_label(search, *pair)} must be one column or value.")
    fields = {}
    for first, second in product(*(_measured(key, found[key]) for key in pair)):
        places = first.place, second.place
        if given is not None:
            source = given.sources[0]
            fields[places] = correlation_field(maker, source, is_tolerant=False)
        elif column := correlation_of(search, first, second):
            fields[places] = correlation_field(maker, column, is_tolerant=is_optional)
    return fields


def _measured(key: str, found: Found) -> list[ValueSource]:
    """Return a quantity's values, but for the assumed one of ["pmra", 0 mas/yr]."""
    values = [ValueSource(key, found, place) for place in range(len(found.sources))]
    return [each for each in values if len(values) == 1 or isinstance(each.source, str)]


def borrowed_notices(search: Search, found: Mapping[str, Found]) -> list[str]:
    """Return a notice for each value that takes Gaia's errors beside a rival.

    A corrected parallax rightly has Gaia's, and one from Hipparcos does not. Only the
    user can tell which it is.
    """
    values = [ValueSource(key, each) for key, each in found.items() if _is_one(each)]
    notices = [
        text for key, each in found.items() for text in _shared(search, key, each)
    ]
    for value in values:
        column = label_of(value.source)
        taken = _borrowed(search, value, values)
        rival = rival_of(search, value.key, column)
        # Gaia's velocity may have been dropped, and its error left behind.
        is_other_velocity = value.key == "rv" and quantity_of(column) != "rv"
        if taken and (rival or (is_other_velocity and value.found.by == "user")):
            owner = repr(rival) if rival else "another velocity"
            problem = (
                f"{listing(list(taken.values()))} may belong to {owner}, but is read "
                f"for {column!r}."
            )
            way = cure("Confirm that, or name others in their place", columns=taken)
            notices.append(Notice(problem, way))
    return notices


def _is_one(found: Found) -> bool:
    """Tell whether this is one column, or one array, and no list or single value."""
    source, *others = found.sources
    is_array = isinstance(source, u.Quantity) and bool(source.shape)
    return not others and (isinstance(source, str) or is_array)


def _shared(search: Search, key: str, found: Found) -> list[str]:
    """Say where too few errors for a list have gone, unless their names tell."""
    if len(found.sources) == 1 or not any(k[0] == key and k[1:] for k in search.given):
        return []
    shares = named_errors(search, key, found)
    placed = [
        (s, share[0]) for s, share in zip(found.sources, shares, strict=True) if share
    ]
    guessed = [
        label_of(source)
        for source, error in placed
        if not isinstance(error, str)
        or error != error_of(search, key, found, label_of(source))
    ]
    if len(placed) == len(shares) or not guessed:
        return []
    label = search.label(key)
    return [
        f"There are fewer errors than the {len(shares)} sources of {label}, so they go "
        f"to {' and '.join(map(repr, guessed))} alone. List one for each, in the same "
        f"order, as {label}_error."
    ]


def _borrowed(
    search: Search, value: ValueSource, values: list[ValueSource]
) -> dict[str, str]:
    """Return the error and correlations that a value takes from another."""
    key, column, taken = value.key, label_of(value.source), {}
    is_named = any(named_errors(search, key, value.found))
    is_lacking = not (is_named or own_error_of(search, key, column))
    if is_lacking and (error := borrowed_error_of(search, key, value.found, column)):
        taken[f"{search.label(key)}_error"] = error
    if quantity_of(column) == key:
        return taken
    for a, b in combinations(values, 2):
        if key not in (a.key, b.key) or correlation_key(a.key, b.key) in search.given:
            continue
        if not own_correlation_of(search, a, b) and (
            correlation := correlation_of(search, a, b)
        ):
            taken[_label(search, a.key, b.key)] = correlation
    return taken
