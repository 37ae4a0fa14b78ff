"""Read a FITS table's header: mend its cards, and tell STILTS's variants apart."""

import math
import re
from collections.abc import Iterator
from typing import Any
from xml.parsers import expat

from astropy.io import fits

from ...catalog.columns.survey_names import has_positions
from ...tabular.names import distinct
from ...tabular.votable import RefusalError, Tree, described_columns
from ..source import Source

_OF_COLUMN = re.compile(r"T(FORM|SCAL|ZERO|NULL|BCOL)\d+")
#: The cards that declare the frame.
SYSTEM_KEYS = ("RADESYS", "RADECSYS", "EQUINOX")
_RANGES = {"B": range(256)} | {
    kind: range(-(2**bits), 2**bits) for kind, bits in (("I", 15), ("J", 31), ("K", 63))
}

#: The most bytes in the VOTable of a primary HDU.
_HEADER_LIMIT = 64 << 20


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


def refuse_colfits(source: Source, primary: fits.Header, header: fits.Header) -> None:
    """Refuse a table that has each whole column in one cell of its only row."""
    if header["NAXIS2"] != 1:
        return
    places = range(1, header["TFIELDS"] + 1)
    shapes = [str(value_of(header, f"TDIM{place}") or "") for place in places]
    lengths = {shape.strip("() ").rpartition(",")[2].strip() for shape in shapes}
    is_marked = value_of(primary, "COLFITS") is True or "ColFits" in str(
        value_of(header, "STILCLAS")
    )
    # Without a mark, it is told by one last dimension in all its columns.
    if len(lengths) == 1 and lengths != {""}:
        names = [header[f"TTYPE{place}"] for place in places]
        if is_marked or (lengths != {"1"} and has_positions(names)):
            raise source.error(
                "this is colfits, the column-oriented FITS of TOPCAT and vaex, which "
                "is not read. Save it as plain FITS in TOPCAT, or with "
                "stilts tcopy in=IN ifmt=colfits-basic out=OUT.fits ofmt=fits"
            )


def described_in_primary(
    source: Source, primary: fits.Header, offset: int, place: int
) -> dict[str, dict[str, Any]]:
    """Return what FITS-plus says of the columns of the table at this place."""
    if value_of(primary, "VOTMETA") is not True:
        return {}
    with source.open() as stream:
        stream.seek(offset)
        xml = stream.read(min(primary.data_size, _HEADER_LIMIT))
    if b"COOSYS" not in xml:  # all else that is used has a card too
        return {}
    try:
        tree = Tree.of(xml)
    except (expat.ExpatError, RefusalError) as error:
        raise source.error(
            "the VOTable in its primary HDU declares a coordinate system, but cannot "
            f"be read: {str(error).rstrip('.')}."
        ) from None
    tables = tree.tables[place : place + 1]
    return described_columns(tree, tables[0]) if tables else {}
