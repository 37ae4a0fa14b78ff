"""Share out the errors that ``columns=`` names among a quantity's sources."""

from dataclasses import dataclass
from typing import TypeAlias

from ...spelling import option
from .model import Source, label_of
from .quantities import ERROR_PATTERNS
from .search import Found, Search


@dataclass(frozen=True)
class Pair:
    """The sources of two bounds, or of a minus and a plus error."""

    low: Source
    high: Source
    are_errors: bool = False


ErrorSource: TypeAlias = Source | Pair


def named_errors(search: Search, key: str, found: Found) -> list[list[ErrorSource]]:
    """Return for each of a quantity's sources the errors that a row tries in turn."""
    errors = _given(search, key)
    if len(found.sources) == 1:
        return [errors]
    if len(errors) > len(found.sources):
        raise ValueError(
            f"{option('columns')} gives {len(errors)} errors for the "
            f"{len(found.sources)} sources of {search.label(key)}. Give them in the "
            "same order."
        )
    shares = [errors[place : place + 1] for place in range(len(found.sources))]
    if len(errors) == len(found.sources):
        return shares
    # Of ["VHELIO_AVG", "RV"] with the one error ["e_RV"], the second gets it.
    for place, source in enumerate(found.sources):
        for other, share in enumerate(shares):
            if share and _is_named_after(share[0], source):
                shares[other], shares[place] = shares[place], share
                break
    return shares


def _is_named_after(error: ErrorSource, value: Source) -> bool:
    names = [form.format(label_of(value).strip()) for form in ERROR_PATTERNS]
    return isinstance(error, str) and error in names


def _given(search: Search, key: str) -> list[ErrorSource]:
    """Return what is named as errors, as bounds, or as minus and plus errors."""
    label, kinds = search.label(key), list[list[ErrorSource]]()
    if errors := search.given.get((key, "error")):
        kinds.append(list(errors.sources))
    for stem in ((key,), (key, "error")):
        low, high = (search.given.get((*stem, end)) for end in ("lo", "hi"))
        if low is None and high is None:
            continue
        name = "_".join([label, *stem[1:]])
        if low is None or high is None or len(low.sources) != len(high.sources):
            raise ValueError(f"{name}_lo and {name}_hi have to be given together.")
        ends = zip(low.sources, high.sources, strict=True)
        kinds.append([Pair(*pair, are_errors=len(stem) > 1) for pair in ends])
    if len(kinds) > 1:
        raise ValueError(
            f"Give one of {label}_error, its _lo and _hi, or {label}_lo and {label}_hi."
        )
    return kinds[0] if kinds else []
