"""Look at a table's rows before it is transformed: at all of them, or at a sample."""

from collections.abc import Callable, Collection, Iterable, Mapping
from dataclasses import dataclass

from ...kinematics.affine import Array
from ..columns.fields import FieldMaker
from ..columns.model import Role
from ..options import Options
from ..tables.containers import Catalog
from .block import Block

_SAMPLE = 1000


@dataclass(frozen=True)
class Rows:
    """The way to the rows of some columns, whether they are in memory or in a file."""

    #: Returns all the rows, in one table or in several.
    batches: Callable[[Mapping[str, Role]], Iterable[Catalog]]
    #: Returns those that are quick to get: all in memory, and the first of a file.
    head: Callable[[Mapping[str, Role]], Catalog]

    @classmethod
    def of(cls, catalog: Catalog) -> "Rows":
        """Return the rows of a table in memory."""
        return cls(lambda _: [catalog], lambda _: catalog)

    def numbers(self, columns: Collection[str]) -> dict[str, Array]:
        """Return a sample of any columns, with NaN for all that is no number.

        It is empty if there are no rows, or if the file is damaged: that is for the
        transformation to report.
        """
        if not columns:
            return {}
        try:
            catalog = self.head(dict.fromkeys(columns, "lenient"))
            maker = FieldMaker.make(catalog, Options(), {})
            block = Block(catalog.reader, spread_over(catalog), 0)
            fields = [maker.plain(name, is_tolerant=True) for name in columns]
            return {each.label: block.numbers(each) for each in fields if block.size}
        except ValueError:
            return {}


def spread_over(catalog: Catalog) -> slice:
    """Return evenly spaced rows, since a table is often sorted."""
    return slice(0, catalog.rows, max(1, catalog.rows // _SAMPLE))
