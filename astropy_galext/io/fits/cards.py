"""Mend the cards of a table's header for which astropy would refuse all of it."""

import math
import re
from collections.abc import Iterator
from typing import Any

from astropy.io import fits

from ...catalog.tables.votable_tree import distinct

_OF_COLUMN = re.compile(r"T(FORM|SCAL|ZERO|NULL|BCOL)\d+")
#: The cards that declare the frame.
SYSTEM_KEYS = ("RADESYS", "RADECSYS", "EQUINOX")
_RANGES = {"B": range(256)} | {
    kind: range(-(2**bits), 2**bits) for kind, bits in (("I", 15), ("J", 31), ("K", 63))
}


def value_of(header: fits.Header, key: str) -> Any:
    """Return a card's value, or `None` if it is absent or unparsable."""
    try:
        return header.get(key)
    except fits.VerifyError:
        return None


def names_in(header: fits.Header) -> list[str]:
    """Return a name for each column. FITS lets them repeat, or be absent."""
    places = range(1, min(header["TFIELDS"], 999) + 1)
    names = [value_of(header, f"TTYPE{place}") for place in places]
    return distinct(
        [
            f"col{place}" if name in (None, "") else str(name)
            for place, name in enumerate(names, start=1)
        ]
    )


def mended(header: fits.Header) -> fits.Header:
    """Return a table's header itself if it is sound, and else a mended copy."""
    names = {f"TTYPE{n}": name for n, name in enumerate(names_in(header), start=1)}
    renamed = {k: name for k, name in names.items() if value_of(header, k) != name}
    idle = {key for n in range(1, len(names) + 1) for key in _idle_keys(header, n)}
    if not renamed and not idle and not any(map(_is_unparsable, header.cards)):
        return header
    cards = [_parsable(card) for card in header.cards if card.keyword not in idle]
    copy = fits.Header(cards)
    copy.update(renamed)
    return copy


def _is_unparsable(card: fits.Card) -> bool:
    """Tell a value such as an unquoted date, unless numbers depend on it."""
    try:
        _ = card.value
    except fits.VerifyError:
        return (
            not _OF_COLUMN.fullmatch(card.keyword) and card.keyword not in SYSTEM_KEYS
        )
    return False


def _parsable(card: fits.Card) -> fits.Card:
    if _is_unparsable(card):
        try:
            card.verify("silentfix+ignore")  # takes the value as text
        except ValueError:  # it has a tab, say
            if card.keyword.startswith("TUNIT"):
                raise
            return fits.Card("COMMENT", f"{card.keyword} had an unreadable value.")
    return card


def _idle_keys(header: fits.Header, place: int) -> Iterator[str]:
    """Yield the keys that cannot apply to a binary column of fixed length."""
    form = re.match(r"\s*(\d*)([A-Z])", str(header.get(f"TFORM{place}")).upper())
    if header["XTENSION"] != "BINTABLE" or form is None or form[2] in "PQ":
        return
    count, kind = int(form[1] or 1), form[2]
    shape, null, display, zero = (
        value_of(header, f"{key}{place}") for key in ("TDIM", "TNULL", "TDISP", "TZERO")
    )
    items = math.prod(map(int, re.findall(r"\d+", str(shape))))
    if shape is not None and (items != count or kind == "X"):
        yield f"TDIM{place}"
    # Such as -999 for bytes. With TZERO, astropy writes the value after the shift.
    is_mark = kind in _RANGES and isinstance(null, int) and not zero
    if is_mark and null not in _RANGES[kind]:
        yield f"TNULL{place}"
    if kind == "A" and display is not None and not str(display).startswith("A"):
        yield f"TDISP{place}"
