"""A transformation that is settled once, then run on a table or on each part of one."""

import secrets
from collections import Counter
from collections.abc import Callable, Container, Hashable, Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ..engine.driver import Engine, Kernel, current_engine
from ..engine.monte_carlo import MonteCarlo
from ..engine.recipes import DEFINITENESS, Key, build
from ..kinematics.affine import Array
from ..kinematics.derived import GROUPS
from ..notices import option
from ..tabular.cells import Role
from ..tabular.containers import Catalog, Result
from ..tabular.ids import IdKind, kind_by_type, kind_of_ids
from ..tabular.numbers import at_row
from .columns import released
from .columns.model import ColumnMap, Field
from .columns.quantities import ANGLES, ZERO_POINT, labels_in
from .input_frame import InputFrame
from .options import Options
from .prefix import Prefixed, records_in
from .provenance import describe_columns, describe_reading, stamp
from .reading import map_columns
from .results.history import other_sun
from .suggestions.advice import no_distance, with_likely_cure
from .target import Target, resolve_target
from .values import tally
from .values.block import RowSource
from .values.ids import IdColumn
from .values.rows import ZERO_POINT_KEY, Arrays, RowReader


@dataclass(frozen=True)
class Request:
    """Options with their frames and seed resolved, free of any process's state."""

    options: Options
    target: Target
    seed: int

    @classmethod
    def make(cls, options: Options) -> "Request":
        """Reduce the frames to numbers, as workers may not know their classes."""
        target = resolve_target(options)
        numbers = tuple(target.affine.flat().tolist())
        frame = InputFrame(target.meta["FRAME"], target.names, numbers)
        seed = secrets.randbits(63) if options.seed is None else options.seed
        return cls(replace(options, frame=frame, reflex=False), target, seed)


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

    def __init__(
        self, request: Request, catalog: Catalog, rows: RowSource | None = None
    ) -> None:
        """``rows`` is as for `map_columns`."""
        options, target = request.options, request.target
        self.request = request
        rows = rows or RowSource.of(catalog)
        self.column_map = column_map = map_columns(catalog, options, rows)
        recipe, self._parameters = target.fitted(column_map.frame, column_map.keys)
        self._recipe = recipe._replace(errors=options.errors is not None)
        outputs = [name for (name,) in build(recipe._replace(modes=0)).outputs]
        if not outputs:
            raise no_distance(target.meta["FRAME"], catalog, rows, column_map)
        self._notices = [*column_map.notices, *column_map.suggestions]
        self._notices += [
            f"{option('add', name)} adds nothing, as the table lacks what it needs."
            for name in target.add
            if GROUPS[name].units.keys().isdisjoint(outputs)
        ]
        if target.is_default:
            self._notices += other_sun(catalog, target.affine)
        self._kept = _kept_columns(catalog, options, column_map)
        if options.prefix is not None and column_map.id_column in self._kept:
            self.column_map = column_map = replace(column_map, ids=())  # it is there
        self._ids: IdKind | None = None
        if column_map.id_column is not None:
            self._ids = kind_by_type(catalog.reader(column_map.id_column))
        if column_map.error_refusal is not None and not self._has_some_error():
            raise with_likely_cure(column_map.error_refusal, catalog, rows)

        self.meta = target.meta | describe_reading(column_map, catalog.meta)
        if options.errors is not None:
            self.meta["ERRORS"] = options.errors
        if options.errors == "monte-carlo":
            self.meta |= {"SAMPLES": options.samples, "SEED": request.seed}
        made = [target.column((name,)) for name in outputs]
        self._prefixed = None
        if options.prefix is None:
            self.meta |= describe_columns(made, column_map, set(self._kept))
            self.meta |= stamp(self.meta)
            self.meta |= records_in(catalog.meta) if self._kept else {}
        else:
            made += map(self._name, self._passed_on(0))
            read = column_map.roles
            self._prefixed = Prefixed(options, made, catalog, self._kept, read)
            self._notices += self._prefixed.notices
            self._kept = [n for n in self._kept if n not in self._prefixed.replaced]

    def _has_some_error(self) -> bool:
        """Tell whether a made-up star gets an error beyond those of its two angles."""
        kernel = Kernel(self._recipe, self._parameters, Engine("numpy", 1))
        star = {
            key: np.full(1, 0.0 if key[-1] == "corr" else 1.0) for key in kernel.inputs
        }
        for key, given in self.column_map.inputs.items():
            if key == "distance" and self.column_map.has_exact_distance:
                star[key, "error"] = np.zeros(1)
            elif not given.has_known_error:
                star[key, "error"] = np.full(1, np.nan)
        results = kernel.results(star)
        errors = [key for key in results if key[-1] == "error" and key[0] not in ANGLES]
        return any(results[key][0] > 0 for key in errors)

    @property
    def columns(self) -> list[Any]:
        """All the columns that are read."""
        return list(dict.fromkeys([*self.column_map.roles, *self._kept]))

    @property
    def roles(self) -> dict[str, Role]:
        """How a file's reader has to deliver the columns."""
        kept = set(self._kept)
        # A kept column has to arrive with its text, which "lenient" would lose.
        return {
            name: role
            for name, role in self.column_map.roles.items()
            if role != "lenient" or name not in kept
        }

    def inspect_ids(self, catalog: Catalog) -> None:
        """Judge the ids by these rows, which tell more than their type does."""
        if self.column_map.id_column is not None:
            self._ids = kind_of_ids(catalog.cells(self.column_map.id_column))

    def kernel(self, engine: Engine | None = None) -> Kernel | MonteCarlo:
        """Return what computes the results. It belongs to this process."""
        options = self.request.options
        arguments = (self._recipe, self._parameters, engine or current_engine())
        if options.errors != "monte-carlo":
            return Kernel(*arguments)
        keys = released.coordinates_that_seed_draws(self.column_map)
        return MonteCarlo(*arguments, options.samples, self.request.seed, keys)

    def run(
        self,
        catalog: Catalog,
        kernel: Kernel | MonteCarlo,
        *,
        first_row: int = 0,
        observe: Callable[[Arrays, Arrays], None] | None = None,
    ) -> tuple[Result, Counter[str]]:
        """Transform a catalogue. ``observe`` sees each block's inputs and results."""
        is_skewed = isinstance(kernel, MonteCarlo)
        reader = RowReader(catalog, self.column_map, first_row, is_skewed)
        ids, name = None, self.column_map.id_column
        if name is not None and self._ids != "other":  # names are just carried
            is_exact = self._ids == "exact"
            ids = IdColumn(name, catalog.reader(name), catalog.rows, is_exact)
        # One array, as in a DataFrame, takes far fewer page faults than one a column.
        keys = [key for key in kernel.outputs if key != DEFINITENESS]
        values = dict(zip(keys, np.empty((len(keys), catalog.rows)), strict=True))
        passed_on = self._passed_on(catalog.rows)

        def work(rows: slice) -> Counter[str]:
            inputs, counts = reader.read(rows)
            if ids is not None:
                counts[tally.ROUNDED_ID] = ids.fill(rows, first_row)
            for key, array in passed_on.items():
                array[rows] = inputs[key]
            outputs = {key: array[rows] for key, array in values.items()}
            if DEFINITENESS in kernel.outputs:
                outputs[DEFINITENESS] = np.empty(rows.stop - rows.start)
            kernel(inputs, outputs)
            check_definite(outputs, first_row + rows.start)
            if observe is not None:
                observe(inputs, outputs)
            return counts

        counts = sum(kernel.over_blocks(catalog.rows, work), Counter[str]())
        return self._result(values | passed_on, ids), counts

    def _passed_on(self, rows: int) -> dict[Key, np.ndarray]:
        """Return room for the results that come from reading, not from the kernel."""
        arrays: dict[Key, np.ndarray] = {}
        if ZERO_POINT in (self.request.options.corrections or ()):
            arrays[ZERO_POINT_KEY] = np.empty(rows)
        for key, given in self.column_map.inputs.items():
            if given.has_origin:
                arrays[key, "origin"] = np.empty(rows, np.int16)
        return arrays

    def _name(self, key: Key) -> str:
        """Return the name of a result's column, before any prefix."""
        if key[-1] == "origin":
            return f"{labels_in(self.column_map.frame)[key[0]]}_origin"
        return self.request.target.column(key)

    def _result(self, arrays: Mapping[Key, np.ndarray], ids: IdColumn | None) -> Result:
        target, column_map = self.request.target, self.column_map
        columns = {} if ids is None else ids.finished()
        units = {}
        for key, array in arrays.items():
            columns[name := self._name(key)] = array
            if key[-1] == "origin":
                sources = column_map.inputs[key[0]].alternatives
                # The last is for the place -1, of a row that had none of them.
                origins = np.array([*(_origin(each.value) for each in sources), ""])
                columns[name] = origins[array]
            elif (unit := target.unit(key)) is not None:
                units[name] = unit
        carried = self._carried(columns if self._prefixed is None else ())
        result = Result(columns, units, carried, dict(self.meta))
        return result if self._prefixed is None else self._prefixed.join(result)

    def _carried(self, results: Container[Hashable]) -> dict[Hashable, Hashable]:
        """Return each carried column's name in the input, by its name in the result."""
        id_column, wanted = self.column_map.id_column, set(self._kept)
        carried: dict[Hashable, Hashable] = {}
        if self._ids == "other":
            carried["source_id"] = id_column
        for old in self._kept:
            if old == id_column and str(old).strip().lower() == "source_id":
                continue  # it is there already
            new = old
            # A result that is fed back may have both ra and ra_input.
            while new in results or new in carried or (new != old and new in wanted):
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
                "Results have the names of kept columns, so those are renamed: "
                f"{', '.join(renamed[:5])}{' and so on' * (len(renamed) > 5)}. To keep "
                f"the names, give the results a {option('prefix')}."
            )
        return notices


def _origin(field: Field) -> str:
    return f"assumed {field.label}" if field.is_constant else field.label


def _kept_columns(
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
    # An assumed value must not pass as measured later.
    if column_map.frame.is_declared or column_map.reads_kept_columns:
        kept += [name for name in names if str(name).endswith("_origin")]
    return list(dict.fromkeys(kept))
