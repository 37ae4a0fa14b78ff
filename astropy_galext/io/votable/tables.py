"""What a VOTable's tree says of its tables, and of the query that made them."""

from typing import Any

from ...catalog.columns.survey_names import has_positions
from ...catalog.provenance import INTEGER_KEYS
from ...catalog.tables.coosys import is_as_icrs, unclaimed_systems
from ...catalog.tables.votable_tree import Element, RefusalError, Tree, column_names
from ..base_reader import is_labelled
from .document import rows_of

_REMEDY = (
    "TOPCAT can save it with its rows inside, and so can "
    "stilts tcopy in=IN out=OUT.vot ofmt=votable-binary2-inline"
)


def _labels(tree: Tree, place: int) -> list[str | int]:
    table = tree.tables[place]
    return [*filter(None, [table.get("name"), table.get("ID")]), place]


def listed(tree: Tree) -> list[tuple[list[str | int], list[str]]]:
    """Return each table's labels and columns, as `choose_table` takes them."""
    # One without DATA that only lends its FIELDs, by TABLE ref, has no positions.
    models = {tree.target(table, "TABLE") for table in tree.tables}
    return [
        (
            _labels(tree, place),
            []
            if table in models and rows_of(table) is None
            else column_names(tree.fields(table)),
        )
        for place, table in enumerate(tree.tables)
    ]


def is_found(tree: Tree, wanted: Any) -> bool:
    """Tell whether the table to read is the latest, or one before it."""
    if not tree.tables:
        return False
    table = tree.tables[-1]
    if wanted is not None:
        return is_labelled(_labels(tree, len(tree.tables) - 1), wanted)
    return "GALEXT" in _infos(table) or has_positions(column_names(tree.fields(table)))


def depends_on_the_rest(tree: Tree, table: Element) -> bool:
    """Tell whether what follows the rows so far may change a table's description."""
    fields = tree.fields(table)
    values = [each for field in fields for each in field.all("VALUES")]
    referring = [*tree.tables, *tree.by_tag["GROUP"], *fields, *values]
    if any(each.get("ref") not in tree.by_id for each in referring if each.get("ref")):
        return True
    # The metadata of our earlier results follow the rows.
    if "GALEXT = " in (table.description or "") and "GALEXT" not in _infos(table):
        return True
    # A later table may yet claim the COOSYS.
    return not is_as_icrs(unclaimed_systems(tree, table)[0])


def require_readable(tree: Tree, table: Element) -> None:
    """Refuse a table whose rows or FIELDs are not in the document."""
    if table.get("ref") and not tree.fields(table):
        raise RefusalError(
            f"the TABLE takes its columns from {table.get('ref')!r}, which the file "
            "does not describe."
        )
    if (rows := rows_of(table)) is None:
        return
    streams = rows.all("STREAM")
    if (
        len(streams) > 1
        or sum(len(data.all(rows.tag)) for data in table.all("DATA")) > 1
    ):
        raise RefusalError("the TABLE has several sets of rows, where one is allowed.")
    if any("href" in stream.attributes for stream in streams):
        raise RefusalError(
            "the table's rows are in another file or at an address (STREAM href), "
            f"which is never opened. If you trust the file, {_REMEDY}"
        )
    if rows.tag in {"FITS", "PARQUET"}:
        raise RefusalError(
            f"the table's rows are {rows.tag} within a VOTable, which is not read. "
            f"{_REMEDY}"
        )
    encoding = streams[0].get("encoding") if streams else ""
    if encoding not in {"base64", "none", ""}:
        raise RefusalError(
            f"the table's STREAM is in {encoding}, and only base64 is read. {_REMEDY}"
        )


def _infos(table: Element) -> dict[str, str]:
    return {i.get("name"): i.attributes.get("value", "") for i in table.all("INFO")}


def meta_of(table: Element) -> dict[str, Any]:
    """Return a table's labels and description, and any record of how we made it."""
    keys = ("ID", "name", "ref", "ucd", "utype")
    meta: dict[str, Any] = {key: table.get(key) for key in keys if table.get(key)}
    if table.description:
        meta["description"] = table.description
    if "GALEXT" in (recorded := _infos(table)):
        meta |= {k: int(v) if k in INTEGER_KEYS else v for k, v in recorded.items()}
    return meta


def statuses(tree: Tree) -> list[tuple[str, str]]:
    """Return each QUERY_STATUS, as its value and its text."""
    return [
        (info.get("value").upper(), " ".join(info.text.split()))
        for info in tree.by_tag["INFO"]
        if info.get("name") == "QUERY_STATUS"
    ]
