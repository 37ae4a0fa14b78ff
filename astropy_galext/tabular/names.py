"""Look a column up by name, as a user would type it."""

import re
from collections import Counter
from collections.abc import Callable, Iterable, Sequence
from difflib import get_close_matches
from functools import cached_property, lru_cache
from typing import Any

from ..notices import option

#: What a heading may add to the name of an angle, and is no unit.
EQUINOX_SUFFIXES = tuple(
    f"{space}({label})" for label in ("2000", "J2000", "ICRS") for space in ("", " ")
)


@lru_cache(maxsize=1 << 14)
def fold(name: str) -> str:
    """Undo what retyping does to a name, as in " Radial Velocity"."""
    return "_".join(name.lower().split())


@lru_cache(maxsize=1 << 14)
def words_in(name: str) -> str:
    """Return a name's words in lower case, as "e_pm_ra" for "e_pmRA*"."""
    parted = re.sub(r"(?<=[a-z])(?=[A-Z])", "_", name)
    return "_".join(re.findall(r"[a-z0-9]+", parted.lower()))


class Names(list[Any]):
    """A table's column names, which are looked up in any letter case."""

    @cached_property
    def _folded(self) -> dict[str, list[str]]:
        folded: dict[str, list[str]] = {}
        for name in self:
            if isinstance(name, str):
                folded.setdefault(fold(name), []).append(name)
        return folded

    def like(self, candidate: str) -> list[str]:
        """Return the columns of this very name, or else those that differ by case."""
        if not (matches := self._folded.get(fold(candidate))):
            return []
        return [name for name in matches if name == candidate] or matches

    def all_like(self, candidates: Iterable[str]) -> list[str]:
        """Return the columns that are like any of some names, in their order."""
        present = [name for name in candidates if fold(name) in self._folded]
        return [column for name in present for column in self.like(name)]

    def find(self, candidates: Iterable[str]) -> str | None:
        """Return the first candidate that is among the names."""
        for candidate in candidates:
            if matches := self.like(candidate):
                if len(set(matches)) > 1:
                    raise ValueError(
                        f"The columns {listing(matches)} could each be {candidate!r}. "
                        f"Name one exactly, with {option('columns')} if need be."
                    )
                return matches[0]
        return None

    def require(self, column: Any, argument: str) -> str:
        """Return the column that an argument names, or say that there is none."""
        found = None
        if isinstance(column, str):
            found = self.find([column, *(f"{column}{s}" for s in EQUINOX_SUFFIXES)])
        if found is None:
            close = get_close_matches(fold(str(column)), self._folded, 10, 0.5)
            likely = [name for folded in close for name in self._folded[folded]]
            raise ValueError(
                f"{argument} names the column {column!r}, which is not there. "
                f"The columns are: {listing(self, likely)}."
            )
        return found


def listing(names: Sequence[Any], likely: Sequence[Any] = (), most: int = 10) -> str:
    """Return a few column names for a message, the likely ones first."""
    ordered = list(dict.fromkeys([*likely, *names]))
    more = f" and {len(ordered) - most} more" if len(ordered) > most else ""
    # A title that was taken for a name may run to hundreds of characters.
    shown = [
        n[:37] + "..." if isinstance(n, str) and n[40:] else n for n in ordered[:most]
    ]
    return ", ".join(map(repr, shown)) + more if names else "none"


def _numbered(name: str, tried: str, repeat: int, place: int) -> str:
    return f"{name}{repeat + 1}"


def distinct(
    names: Sequence[str],
    rename: Callable[[str, str, int, int], str] = _numbered,
    keeps_later: bool = True,
) -> list[str]:
    """Return names with the repeats renamed: by default, a second "mag" is "mag2".

    Each format keeps the names that programs know it by. ``rename`` gets the name, the
    last one tried, the count of its repeats and its place. With ``keeps_later``, no
    repeat takes the name of a later column.
    """
    reserved, repeats = set(names if keeps_later else ()), Counter[str]()
    found: dict[str, None] = {}
    for place, name in enumerate(names):
        new = name
        while new in found or (new != name and new in reserved):
            repeats[name] += 1
            new = rename(name, new, repeats[name], place)
        found[new] = None
    return list(found)
