"""Notice a column of signs that is not read, beside values that may lack theirs."""

import re
from collections.abc import Mapping

from ..tables.names import Names
from .model import SplitAngle, label_of
from .quantities import DEC_PARTS
from .search import Found

# R renames CDS's "DE-" to "DE.", and a cross-match to "DE-_1".
_SIGN_OF = r"{0}(-(_\d)?|\.|[_ ]?(sign|sgn))|(sign|sgn)[_ ]?{0}"


def unread_signs(names: Names, found: Mapping[str, Found]) -> list[str]:
    """Return a warning for each value whose sign seems to have a column of its own."""
    columns = [name for name in names if isinstance(name, str)]
    marked = [n for n in columns if re.search(r"-|\.$|sign|sgn", n, re.IGNORECASE)]
    notices = []
    for key, each in found.items():
        pattern = _names_of_sign(names, key, each) if marked else None
        notices += [
            f"Column {name!r} may hold the sign of {label_of(each.sources[0])!r}, but "
            "is not read. If the values lack their signs, give them those first."
            for name in marked
            if pattern and re.fullmatch(pattern, name, re.IGNORECASE)
        ]
    return notices


def _names_of_sign(names: Names, key: str, found: Found) -> str | None:
    source = found.sources[0]
    if isinstance(source, SplitAngle):
        lacks_sign = key == "lat" and source.sign is None and len(source.parts) > 1
        return _SIGN_OF.format("(dec?)?") if lacks_sign else None
    if not isinstance(source, str):
        return None
    # Beside DEd and DEm, "DE-" is theirs, and DEdeg has a sign of its own.
    if (
        key == "lat"
        and source.lower().startswith("de")
        and not names.like(DEC_PARTS[0])
    ):
        return _SIGN_OF.format(f"(dec?|{re.escape(source)})")
    return _SIGN_OF.format(re.escape(source))
