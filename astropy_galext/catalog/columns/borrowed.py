"""Tell the user of an error or a correlation that may be another column's."""

from collections.abc import Mapping
from itertools import combinations

from ...spelling import option
from .correlations import correlation_of, own_correlation_of
from .errors import error_of, own_error_of, rival_of
from .quantities import quantity_of
from .search import Found, Search, Side, correlation_key


def borrowed_notices(search: Search, found: Mapping[str, Found]) -> list[str]:
    """Return a notice for each value that takes Gaia's errors beside a rival.

    A corrected parallax rightly has Gaia's, and one from Hipparcos does not. Only the
    user can tell which it is.
    """
    sides = [Side(key, each) for key, each in found.items() if len(each.sources) == 1]
    notices = []
    for side in sides:
        if not isinstance(column := side.source, str):
            continue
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


def _error(search: Search, side: Side, column: str) -> dict[str, str]:
    if (side.key, "error") in search.given or own_error_of(search, side.key, column):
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
