"""The two variants of FITS that TOPCAT and STILTS write: FITS-plus and colfits."""

from typing import Any
from xml.parsers import expat

from astropy.io import fits

from ...catalog.columns.survey_names import has_positions
from ...catalog.tables.declared import described_columns
from ...catalog.tables.votable_tree import RefusalError, Tree
from ..source import Source
from .cards import value_of

#: The most bytes in the VOTable of a primary HDU.
_HEADER_LIMIT = 64 << 20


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
