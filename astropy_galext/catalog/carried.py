"""Which of the input's columns a result carries along, and under which names."""

from collections.abc import Container, Hashable, Sequence

from .columns.model import ColumnMap
from .options import Options
from .tables.containers import Catalog


def find_kept(
    catalog: Catalog, options: Options, column_map: ColumnMap
) -> list[Hashable]:
    """Return the columns that ``keep=`` names, and a result's ``NAME_origin``."""
    names = catalog.names
    if options.keep == "all":
        return list(dict.fromkeys(names))
    present = set(names)  # pandas' names need not be text
    kept = [
        name if name in present else names.require(str(name), "keep")
        for name in options.keep or ()
    ]
    if (
        column_map.frame.is_declared or column_map.stands_in
    ):  # an assumed value must not pass as measured later
        kept += [name for name in names if str(name).endswith("_origin")]
    return list(dict.fromkeys(kept))


def carried_names(
    kept: Sequence[Hashable],
    results: Container[Hashable],
    id_column: str | None,
    ids_are_names: bool,
) -> dict[Hashable, Hashable]:
    """Return each carried column's name in the input, by its name in the result."""
    carried: dict[Hashable, Hashable] = {}
    if ids_are_names:
        carried["source_id"] = id_column
    wanted = set(kept)
    for old in kept:
        if old == id_column and str(old).strip().lower() == "source_id":
            continue  # it is there already
        new = old
        # A result that is fed back may have both ra and ra_input.
        while new in results or new in carried or (new != old and new in wanted):
            new = f"{new}_input"
        carried[new] = old
    return carried
