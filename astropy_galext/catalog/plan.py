"""A transformation that is settled once, then run on a table or on each part of one."""

import secrets
from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ..config import current_engine
from ..engine.driver import Engine, Kernel
from ..engine.monte_carlo import MonteCarlo
from ..engine.recipes import DEFINITENESS, build
from ..spelling import option
from . import names, tally
from .containers import Catalog, Result
from .ids import IdColumn, IdKind, kind_of_ids
from .layout import Layout
from .numbers import at_row
from .options import Options
from .provenance import describe_distance
from .stars import Stars
from .target import Target, resolve_target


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
        found = [
            name if name in present else names.require(present, str(name), "keep")
            for name in (present if keep == "all" else keep)
        ]
        return list(dict.fromkeys(found))


class Plan:
    """A request fitted to a catalogue's columns. Every part gets the same columns."""

    def __init__(self, request: Request, catalog: Catalog) -> None:
        self.request, self.layout = (
            request,
            Layout(catalog, request.options, request.options.errors is not None),
        )
        target, inputs = request.target, frozenset(self.layout.terms)
        self._recipe = target.recipe._replace(
            inputs=inputs, errors=request.options.errors is not None
        )
        if not build(target.recipe._replace(inputs=inputs, modes=0)).outputs:
            raise ValueError(
                f"{target.meta['FRAME']} needs distances, but there is no 'parallax' "
                f"column. Name it with {option('columns', {'parallax': ...})}, or name "
                f"a distance with {option('distance')}. The columns are: "
                f"{names.listing(catalog.names)}."
            )
        self._kept = request.kept(catalog)
        self._ids: IdKind | None = None
        if self.layout.id_column is not None:
            empty, _ = catalog.reader(self.layout.id_column)(slice(0, 0))
            by_type: dict[str, IdKind] = {"i": "exact", "u": "exact", "f": "rounded"}
            self._ids = by_type.get(empty.dtype.kind, "other")

        self.meta = target.meta | {"DISTANCE": describe_distance(self.layout)}
        if request.options.errors is not None:
            self.meta["ERRORS"] = request.options.errors
        if request.options.errors == "monte-carlo":
            self.meta |= {"SAMPLES": request.options.samples, "SEED": request.seed}

    @property
    def columns(self) -> list[Any]:
        """All the columns that are read."""
        ids = [] if self.layout.id_column is None else [self.layout.id_column]
        return list(dict.fromkeys([*ids, *self.layout.columns, *self._kept]))

    def inspect_ids(self, catalog: Catalog) -> None:
        """Judge the ids by these rows, which tell more than their type does."""
        if self.layout.id_column is None:
            return
        read = catalog.reader(self.layout.id_column)
        signed = read(slice(0, 0))[0].dtype.kind == "i"
        self._ids = "exact" if signed else kind_of_ids(read(slice(0, catalog.rows)))

    def kernel(self, engine: Engine | None = None) -> Kernel | MonteCarlo:
        """Return what computes the results. It belongs to this process."""
        request = self.request
        arguments = (
            self._recipe,
            request.target.parameters,
            engine or current_engine(),
        )
        if request.options.errors == "monte-carlo":
            return MonteCarlo(*arguments, request.options.samples, request.seed)
        return Kernel(*arguments)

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
        stars, target = Stars(catalog, self.layout, first_row), self.request.target
        values = {
            key: np.empty(catalog.rows) for key in kernel.outputs if key != DEFINITENESS
        }

        name, ids = self.layout.id_column, None
        if name is not None and self._ids != "other":
            ids = IdColumn(
                name, catalog.reader(name), catalog.rows, self._ids == "exact"
            )

        def work(rows: slice) -> Counter[str]:
            inputs, counts = stars.read(rows)
            if ids is not None:
                counts[tally.ROUNDED_ID] = ids.fill(rows, first_row)
            check = np.empty(rows.stop - rows.start)
            kernel(
                inputs,
                {key: a[rows] for key, a in values.items()} | {DEFINITENESS: check},
            )
            if DEFINITENESS in kernel.outputs and (check <= 0).any():
                row = first_row + rows.start + int(np.argmax(check <= 0))
                raise ValueError(
                    f"The correlations in {at_row(row)} "
                    "contradict each other by more than rounding explains: no "
                    "covariance has them."
                )
            if advance is not None:
                advance(len(check))
            return counts + tally.census(inputs) if census else counts

        counts = sum(kernel.over_blocks(catalog.rows, work), Counter[str]())
        columns = {} if ids is None else ids.finished()
        columns |= {target.column(key): array for key, array in values.items()}
        units = {
            target.column(k): unit
            for k in values
            if (unit := target.unit(k)) is not None
        }
        return Result(columns, units, self._carried(columns), dict(self.meta)), counts

    def _carried(self, columns: dict[str, np.ndarray]) -> dict[Any, Any]:
        """Return each carried column's name in the input, by that in the result."""
        carried = {"source_id": self.layout.id_column} if self._ids == "other" else {}
        for old in self._kept:
            if old == self.layout.id_column and str(old).strip().lower() == "source_id":
                continue
            new = old
            while (
                new in columns or new in carried or (new != old and new in self._kept)
            ):
                new = f"{new}_input"
            carried[new] = old
        return carried

    def notices(self, result: Result) -> list[str]:
        """Return the warnings that hold for every part."""
        notices = []
        if self.layout.absent_correlations:
            notices.append(
                "These correlation columns are absent, and count as zero: "
                f"{', '.join(self.layout.absent_correlations)}."
            )
        renamed = [
            f"{old} as {new}"
            for new, old in result.carried.items()
            if new not in {old, "source_id"}
        ]
        if renamed:
            notices.append(
                "Results have the names of kept columns, which are carried instead: "
                f"{', '.join(renamed)}."
            )
        return notices
