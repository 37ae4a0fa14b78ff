"""Tell the user of an error or a correlation that may be another column's."""

from collections.abc import Mapping
from itertools import combinations

from ...spelling import option
from .correlations import correlation_of, own_correlation_of
from .errors import error_of, own_error_of, rival_of
from .model import label_of
from .named_errors import named_errors
from .quantities import quantity_of
from .search import Found, Search, Side, correlation_key


def borrowed_notices(search: Search, found: Mapping[str, Found]) -> list[str]:
    """Return a notice for each value that takes Gaia's errors beside a rival.

    A corrected parallax rightly has Gaia's, and one from Hipparcos does not. Only the
    user can tell which it is.
    """
    sides = [Side(key, each) for key, each in found.items() if _is_one(each)]
    notices = [
        text for key, each in found.items() for text in _shared(search, key, each)
    ]
    for side in sides:
        column = label_of(side.source)
        taken = _error(search, side, column)
        if quantity_of(column) != side.key:
            taken |= _correlations(search, side, sides)
        if taken and (rival := rival_of(search, side.key, column)):
            notices.append(
                f"{', '.join(map(repr, taken.values()))} may belong to {rival!r}, and "
                f"not to {column!r}, for which it is read. Confirm it or name another "
                f"with {option('columns', dict.fromkeys(taken, ...))}."
            )
    return notices


def _is_one(found: Found) -> bool:
    """Tell whether this is one column, or one array, and no list or single value."""
    source, *others = found.sources
    return not others and (
        isinstance(source, str) or bool(getattr(source, "shape", ()))
    )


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


def _error(search: Search, side: Side, column: str) -> dict[str, str]:
    is_named = any(named_errors(search, side.key, side.found))
    if is_named or own_error_of(search, side.key, column):
        return {}
    error = error_of(search, side.key, side.found, column)
    return {f"{search.label(side.key)}_error": error} if isinstance(error, str) else {}


def _correlations(search: Search, side: Side, sides: list[Side]) -> dict[str, str]:
    taken = {}
    for pair in combinations(sides, 2):
        keys = [each.key for each in pair]
        if side.key not in keys or correlation_key(*keys) in search.given:
            continue
        if not own_correlation_of(search, *pair) and (
            column := correlation_of(search, *pair)
        ):
            taken["_".join([*map(search.label, keys), "corr"])] = column
    return taken
