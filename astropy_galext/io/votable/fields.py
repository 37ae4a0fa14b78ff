"""What the two encodings of rows need to know of a FIELD, and astropy's reading."""

import re
import warnings
from collections.abc import Callable
from typing import Any

from astropy.io import votable
from astropy.io.votable import exceptions, tree

from ...catalog.values.numbers import NULLS
from ...quiet import quiet

#: NumPy's type for each of the datatypes that are plain numbers.
NUMBERS = {
    "unsignedByte": "u1",
    "short": "i2",
    "int": "i4",
    "long": "i8",
    "float": "f4",
    "double": "f8",
}
TEXTS = ("char", "unicodeChar")


def is_plain(field: Any) -> bool:
    """Tell whether each cell is one number, one truth value or one text."""
    if field.datatype in TEXTS:
        return "x" not in (field.arraysize or "")
    return field.datatype in {*NUMBERS, "boolean"} and field.arraysize is None


def mended(xml: bytes) -> bytes:
    """Return the XML around the rows without what astropy would misread."""
    # "12*" is encoded as "*" is, but astropy 7.0 reads it as a fixed length.
    xml = re.sub(rb"""(<FIELD[^>]*arraysize=["'])\d+\*""", rb"\1*", xml)
    # It would allocate as many rows as are claimed.
    xml = re.sub(rb"""(<TABLE\b[^>]*)\snrows=["'][^"']*["']""", rb"\1", xml)
    # Before version 1.3 it takes an empty integer for zero.
    return re.sub(rb"""(<VOTABLE[^>]*\sversion=["']v?1\.)[012]""", rb"\g<1>3", xml)


def parse(read: Callable[[int], bytes]) -> tree.VOTableFile:
    """Let astropy read a document, but not drop or clip a number without a word."""
    nulls = "|".join(map(re.escape, NULLS))
    with quiet(), exceptions.conf.set_temp("max_warnings", 1 << 62):
        not_null = rf"(?!.*'({nulls})'\. +Treating)"
        warnings.filterwarnings("error", not_null, exceptions.W30)
        warnings.simplefilter("error", exceptions.W51)
        return votable.parse(read, verify="warn")
