"""A transformation that is settled once, then run on a table or on each part of one."""

import secrets
from collections import Counter
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from typing import Any

import astropy.units as u
import numpy as np

from ..engine.driver import Engine, Kernel, current_engine
from ..engine.monte_carlo import MonteCarlo
from ..engine.recipes import DEFINITENESS, Key, build
from ..kinematics.affine import Array
from ..kinematics.derived import GROUPS
from ..spelling import option
from .choose_layout import lay_out
from .columns import quantities as known
from .options import Options
from .provenance import describe_reading
from .tables.containers import Catalog, Result
from .target import Target, resolve_target
from .values import tally
from .values.corrections import PARALLAX, ZERO_POINT
from .values.ids import IdColumn, IdKind, kind_of_ids
from .values.numbers import at_row
from .values.rows import Stars


@dataclass(frozen=True)
class Request:
    """Options with their frames and seed resolved, free of any process's state."""

    options: Options
    target: Target
    seed: int

    @classmethod
    def make(cls, options: Options) -> "Request":
        """Reduce the frames to numbers, as workers may not know their classes."""
        return cls(
            replace(options, frame=None, reflex=False),
            resolve_target(options),
            secrets.randbits(63) if options.seed is None else options.seed,
        )

    def kept(self, catalog: Catalog) -> list[Any]:
        """Find the columns to carry along."""
        present, keep = catalog.names, self.options.keep
        if keep == "all":
            return list(dict.fromkeys(present))
        there = set(present)
        found = [n if n in there else present.require(str(n), "keep") for n in keep]
        return list(dict.fromkeys(found))


def check_definite(outputs: Mapping[Key, Array], first_row: int) -> None:
    """Refuse correlations that no covariance has."""
    if DEFINITENESS in outputs and (wrong := outputs[DEFINITENESS] <= 0).any():
        raise ValueError(
            f"The correlations in {at_row(first_row + int(np.argmax(wrong)))} "
            "contradict each other by more than rounding explains: no covariance has "
            "them."
        )


class Plan:
    """A request fitted to a catalogue's columns. Every part gets the same columns."""

    def __init__(self, request: Request, catalog: Catalog) -> None:
        options, target = request.options, request.target
        self.request = request
        self.layout = layout = lay_out(catalog, options)
        recipe, self._parameters = target.fitted(layout.frame, layout.inputs)
        self._recipe = recipe._replace(errors=options.errors is not None)
        outputs = {name for (name,) in build(recipe._replace(modes=0)).outputs}
        if not outputs:
            raise ValueError(
                f"{target.meta['FRAME']} needs distances, but there is no 'parallax' "
                f"column. Name it with {option('columns', {'parallax': ...})}, or name "
                f"a distance with {option('distance')}. The columns are: "
                f"{known.listing_for(catalog.names, 'parallax', 'distance')}."
            )
        self._notices = layout.notices + [
            f"{option('add', name)} adds nothing, as the table lacks what it needs."
            for name in target.add
            if not outputs & GROUPS[name].units.keys()
        ]
        self._kept = request.kept(catalog)
        if layout.frame.is_declared:  # an assumed value must not pass as measured later
            marks = [n for n in catalog.names if str(n).endswith("_origin")]
            self._kept += [name for name in marks if name not in self._kept]
        self._ids: IdKind | None = None
        if self.layout.id_column is not None:
            empty, _ = catalog.reader(self.layout.id_column)(slice(0, 0))
            by_type: dict[str, IdKind] = {"i": "exact", "u": "exact", "f": "rounded"}
            self._ids = by_type.get(empty.dtype.kind, "other")

        self.meta = target.meta | describe_reading(layout, options, catalog.meta)
        if request.options.errors is not None:
            self.meta["ERRORS"] = request.options.errors
        if request.options.errors == "monte-carlo":
            self.meta |= {"SAMPLES": request.options.samples, "SEED": request.seed}

    @property
    def columns(self) -> list[Any]:
        """All the columns that are read."""
        return list(dict.fromkeys([*self.layout.kinds, *self._kept]))

    @property
    def kinds(self) -> dict[str, str]:
        """How a file's reader has to deliver the columns. Kept ones lose nothing."""
        kept = set(self._kept)
        kinds = self.layout.kinds.items()
        return {n: kind for n, kind in kinds if kind != "lenient" or n not in kept}

    def inspect_ids(self, catalog: Catalog) -> None:
        """Judge the ids by these rows, which tell more than their type does."""
        if self.layout.id_column is None:
            return
        read = catalog.reader(self.layout.id_column)
        signed = read(slice(0, 0))[0].dtype.kind == "i"
        self._ids = "exact" if signed else kind_of_ids(read(slice(0, catalog.rows)))

    def kernel(self, engine: Engine | None = None) -> Kernel | MonteCarlo:
        """Return what computes the results. It belongs to this process."""
        arguments = (self._recipe, self._parameters, engine or current_engine())
        if self.request.options.errors != "monte-carlo":
            return Kernel(*arguments)
        # A parallax that nobody asked for must not change the other results' draws.
        keys = 2 if "parallax" in self.layout.unasked else 3
        return MonteCarlo(
            *arguments, self.request.options.samples, self.request.seed, keys
        )

    def stars(self, catalog: Catalog, first_row: int = 0) -> Stars:
        """Return the reader of a catalogue's inputs."""
        skewed = self.request.options.errors == "monte-carlo"
        return Stars(catalog, self.layout, first_row, skewed)

    def run(
        self,
        catalog: Catalog,
        kernel: Kernel | MonteCarlo,
        *,
        first_row: int = 0,
        census: bool = False,
        advance: Callable[[int], None] | None = None,
    ) -> tuple[Result, Counter[str]]:
        """Transform a catalogue. ``advance`` is told how many rows each block had."""
        stars, target = self.stars(catalog, first_row), self.request.target
        values = {
            key: np.empty(catalog.rows) for key in kernel.outputs if key != DEFINITENESS
        }

        if PARALLAX in self.layout.corrections:
            values[ZERO_POINT] = np.empty(catalog.rows)
        origins = {q: np.empty(catalog.rows, np.int16) for q in self.layout.chosen}

        name, ids = self.layout.id_column, None
        if name is not None and self._ids != "other":
            ids = IdColumn(
                name, catalog.reader(name), catalog.rows, self._ids == "exact"
            )

        def work(rows: slice) -> Counter[str]:
            inputs, counts = stars.read(rows)
            if ids is not None:
                counts[tally.ROUNDED_ID] = ids.fill(rows, first_row)
            for quantity, places in origins.items():
                places[rows] = inputs[quantity, "origin"]
            outputs = {key: array[rows] for key, array in values.items()}
            if DEFINITENESS in kernel.outputs:
                outputs[DEFINITENESS] = np.empty(rows.stop - rows.start)
            kernel(inputs, outputs)
            if ZERO_POINT in outputs:
                outputs[ZERO_POINT][:] = inputs[ZERO_POINT]
            check_definite(outputs, first_row + rows.start)
            if advance is not None:
                advance(rows.stop - rows.start)
            return counts + tally.census(inputs, outputs) if census else counts

        counts = sum(kernel.over_blocks(catalog.rows, work), Counter[str]())
        columns = {} if ids is None else ids.finished()
        columns |= {target.column(key): array for key, array in values.items()}
        for quantity, places in origins.items():
            labels = [
                "assumed " * isinstance(value.source, u.Quantity) + value.label
                for value, _ in self.layout.offers[quantity]
            ]
            name = f"{self.layout.frame.labels[quantity]}_origin"
            columns[name] = np.array([*labels, ""])[places]
        units = {
            target.column(k): unit
            for k in values
            if (unit := target.unit(k)) is not None
        }
        return Result(columns, units, self._carried(columns), dict(self.meta)), counts

    def _carried(self, columns: dict[str, np.ndarray]) -> dict[Any, Any]:
        """Return each carried column's name in the input, by that in the result."""
        carried = {"source_id": self.layout.id_column} if self._ids == "other" else {}
        kept = set(self._kept)
        for old in self._kept:
            if old == self.layout.id_column and str(old).strip().lower() == "source_id":
                continue
            new = old
            while new in columns or new in carried or (new != old and new in kept):
                new = f"{new}_input"
            carried[new] = old
        return carried

    def notices(self, result: Result) -> list[str]:
        """Return the warnings that hold for every part."""
        notices = list(self._notices)
        renamed = [
            f"{old} as {new}"
            for new, old in result.carried.items()
            if new not in {old, "source_id"}
        ]
        if renamed:
            notices.append(
                "Results have the names of kept columns, which are kept instead: "
                f"{', '.join(renamed)}."
            )
        return notices
