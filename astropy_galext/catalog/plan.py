"""A transformation that is settled once, then run on a table or on each part of one."""

import secrets
from collections import Counter
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from numbers import Integral
from typing import Any

import numpy as np

from ..config import current_engine
from ..engine.driver import Engine, Kernel
from ..engine.monte_carlo import SAMPLE_LIMITS, MonteCarlo
from ..engine.recipes import DEFINITENESS, build
from . import names, tally
from .containers import Catalog, Result
from .ids import IdColumn, IdKind, kind_of_ids
from .layout import Choices, Layout
from .numbers import at_row
from .provenance import describe_distance
from .stars import Stars
from .target import Target, resolve_target


@dataclass(frozen=True)
class Request:
    """The checked arguments of `transform_table`, free of any process's state."""

    target: Target
    choices: Choices
    keep: list[Any] | None  # None is "all"
    errors: str | None
    samples: int
    seed: int
    seeded: bool

    @classmethod
    def make(
        cls,
        frame: Any = None,
        *,
        cylindrical: bool = False,
        handedness: str = "right",
        keep: Any = None,
        errors: str | None = None,
        solar_errors: bool = False,
        samples: int = 1000,
        seed: int | None = None,
        reflex: Any = False,
        distance: Any = None,
        parallax_zero_point: Any = None,
        columns: Any = None,
        units: Any = None,
    ) -> "Request":
        """Check the arguments, and resolve the frame."""
        if errors not in (None, "linear", "monte-carlo"):
            raise ValueError(
                f"errors must be None, 'linear' or 'monte-carlo', got {errors!r}."
            )
        if solar_errors and errors is None:
            raise ValueError(
                "solar_errors=True needs errors='linear' or errors='monte-carlo'."
            )
        low, high = SAMPLE_LIMITS
        if not isinstance(samples, Integral) or not low <= int(samples) <= high:
            raise ValueError(
                f"samples must be an integer from {low} to {high:,}, got {samples!r}."
            )
        if seed is not None and (
            not isinstance(seed, Integral) or not 0 <= int(seed) < 2**63
        ):
            raise ValueError(
                f"seed must be None or an integer from 0 to 2**63 - 1, got {seed!r}."
            )
        if isinstance(keep, str):
            kept = None if keep == "all" else [keep]
        elif keep is None or isinstance(keep, Iterable):
            kept = [] if keep is None else list(keep)
        else:
            raise TypeError(
                f"keep must be a list of column names or 'all', got {keep!r}."
            )
        return cls(
            resolve_target(frame, cylindrical, handedness, reflex, solar_errors),
            Choices(distance, parallax_zero_point, columns, units),
            kept,
            errors,
            int(samples),
            secrets.randbits(63) if seed is None else int(seed),
            seed is not None,
        )

    def kept(self, catalog: Catalog) -> list[Any]:
        """Find the columns to carry along."""
        present = catalog.names
        found = [
            name if name in present else names.require(present, str(name), "keep")
            for name in (present if self.keep is None else self.keep)
        ]
        return list(dict.fromkeys(found))


class Plan:
    """A request fitted to a catalogue's columns. Every part gets the same columns."""

    def __init__(self, request: Request, catalog: Catalog) -> None:
        self.request, self.layout = (
            request,
            Layout(catalog, request.choices, request.errors is not None),
        )
        target, inputs = request.target, frozenset(self.layout.terms)
        self._recipe = target.recipe._replace(
            inputs=inputs, errors=request.errors is not None
        )
        if not build(target.recipe._replace(inputs=inputs, modes=0)).outputs:
            raise ValueError(
                f"{target.meta['FRAME']} needs distances, but there is no 'parallax' "
                "column. Name it with columns={'parallax': ...}, or name a distance "
                f"with distance=. The columns are: {names.listing(catalog.names)}."
            )
        self._kept = request.kept(catalog)
        self._ids: IdKind | None = None
        if self.layout.id_column is not None:
            empty, _ = catalog.reader(self.layout.id_column)(slice(0, 0))
            by_type: dict[str, IdKind] = {"i": "exact", "u": "exact", "f": "rounded"}
            self._ids = by_type.get(empty.dtype.kind, "other")

        self.meta = target.meta | {"DISTANCE": describe_distance(self.layout)}
        if request.errors is not None:
            self.meta["ERRORS"] = request.errors
        if request.errors == "monte-carlo":
            self.meta |= {"SAMPLES": request.samples, "SEED": request.seed}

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
        if request.errors == "monte-carlo":
            return MonteCarlo(*arguments, request.samples, request.seed)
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
