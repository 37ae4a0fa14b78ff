"""The lines that tell a user what was read, and what else might have been."""

from collections.abc import Mapping, Sequence
from contextlib import suppress

from ..catalog.columns.suggest import WELL_FILLED, Lookalike, lookalikes
from ..catalog.layout import Layout
from ..catalog.provenance import columns_read
from ..catalog.tables.containers import Catalog
from ..io.base_reader import Reader
from ..spelling import either, option


def aligned(rows: Sequence[Sequence[str]]) -> list[str]:
    """Return rows of cells as indented lines."""
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    return ["  " + "  ".join(map(str.ljust, row, widths)).rstrip() for row in rows]


def what_was_read(
    layout: Layout, shares: Mapping[str, float] | None = None
) -> list[str]:
    """Return each quantity's column and unit, and any share of rows that have it."""
    rows = [
        [
            name,
            term["column"],
            f"{term['unit'] or 'no unit'} ({term['basis']})",
            *(
                []
                if shares is None
                else [f"{shares[name]:.0%} filled" if name in shares else ""]
            ),
        ]
        for name, term in columns_read(layout).items()
    ]
    return [f"Columns read, as {layout.frame.name}:", *aligned(rows)]


def candidates(reader: Reader, layout: Layout | None) -> dict[Lookalike, float]:
    """Return the look-alikes, with the share of the first rows that each fills."""
    used = set() if layout is None else {term.label for term in layout.terms.values()}
    found = lookalikes(Catalog(reader.columns()), used)
    if not found or (layout is not None and "x" in layout.offers):
        return {}
    with suppress(ValueError):  # any damage is for the transformation to report
        head = Catalog(reader.head({each.column: "lenient" for each in found}))
        return {each: each.share(head) for each in found}
    return {}


def how_to_use(candidate: Lookalike) -> str:
    """Return the options that would use a look-alike."""
    column = candidate.column
    parts = [
        option("distance", column)
        if candidate.quantity == "distance"
        else option("columns", {"radial_velocity": column})
    ]
    if not candidate.is_settled:
        parts.append(option("units", {column: candidate.unit or ...}))
    caution = ", once it is made heliocentric" * candidate.is_lsr
    return either(", ", " ").join(parts) + caution


def what_was_not(
    found: Mapping[Lookalike, float], least: float = WELL_FILLED
) -> list[str]:
    """Return the look-alikes that fill at least this share of the rows."""
    rows = [
        [each.column, f"{share:.0%} filled", how_to_use(each)]
        for each, share in found.items()
        if share >= least
    ]
    lead = "Not read, but may be another distance or radial velocity:"
    return [lead, *aligned(rows)] if rows else []
