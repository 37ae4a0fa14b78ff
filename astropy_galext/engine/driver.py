"""Choose a backend, and feed it blocks of rows from several threads."""

import os
import sys
import threading
from collections import defaultdict
from collections.abc import Callable, Mapping
from contextvars import copy_context
from time import perf_counter
from typing import Any, NamedTuple, TypeVar

import numpy as np

from ..config import conf
from ..extras import installed, require
from ..kinematics.affine import Array
from . import numpy_backend
from .recipes import Key, Recipe, System, build
from .trace import Program

T = TypeVar("T")

# All threads together hold about this much converted input and scratch at a time.
_WORKING_BYTES = 18_000_000
# The fewest rows in a block for a further thread to pay, rather than queue for the
# GIL. NumPy takes it back after each step, and Numba after each block.
_NUMPY_ROWS, _NUMBA_ROWS = 32768, 8192
# Starting a thread costs more than it saves on fewer rows than this.
_ROWS_PER_THREAD = 50_000

# "auto" waits until NumPy has spent about as long on a program as loading its Numba
# loop takes. So no single call pays for Numba, and a long fit loses at most that.
_SECONDS_TO_LOAD = 0.3
_SECONDS_TO_IMPORT_AND_LOAD = 2.0
_numpy_seconds: defaultdict[Program, float] = defaultdict(float)
_loaded: set[Program] = set()


class Engine(NamedTuple):
    """A backend ("auto", "numpy" or "numba") and the most threads to use."""

    backend: str
    threads: int


def current_engine() -> Engine:
    """Return the backend and the thread count that `conf` asks for now."""
    if conf.threads or not hasattr(os, "sched_getaffinity"):
        return Engine(conf.backend, conf.threads or os.cpu_count() or 1)
    return Engine(conf.backend, len(os.sched_getaffinity(0)))


def _numba_pays(program: Program) -> bool:
    if program in _loaded:
        return True
    cost = _SECONDS_TO_LOAD if "numba" in sys.modules else _SECONDS_TO_IMPORT_AND_LOAD
    if _numpy_seconds[program] < cost or not installed("numba"):
        return False
    try:
        import numba  # noqa: F401
    except ImportError:  # Numba refuses a NumPy that is newer than itself
        _numpy_seconds[program] = -np.inf
        return False
    return True


class Kernel:
    """A recipe with its numbers, ready to run on blocks of stars."""

    def __init__(self, recipe: Recipe, parameters: Array, engine: Engine) -> None:
        self._program = program = build(recipe)
        self._parameters = parameters
        self.inputs: tuple[Key, ...] = tuple(program.inputs)
        self.outputs: tuple[Key, ...] = tuple(program.outputs)
        compiled = None
        backend = engine.backend
        if backend == "numba" or (backend == "auto" and _numba_pays(program)):
            require("numba", "fast", 'conf.backend = "numba"')
            from . import numba_backend

            compiled = numba_backend.load(program)
        self._compiled = compiled is not None
        self._loop: Callable[..., None]
        if compiled is not None:
            self._loop = compiled
            _loaded.add(program)
            scratch, least = 0, _NUMBA_ROWS
        else:
            self._loop = loop = numpy_backend.load(program)
            scratch, least = loop.scratch, _NUMPY_ROWS
        self._room = _WORKING_BYTES // (8 * (len(self.inputs) + scratch + 3))
        self._threads = min(engine.threads, self._room // least)

    def __call__(
        self, inputs: Mapping[Key, Array], outputs: Mapping[Key, Array]
    ) -> None:
        """Fill the outputs from one block of inputs, all as from `as_block`."""
        start = perf_counter()
        self._loop(
            [inputs[key] for key in self.inputs],
            self._parameters,
            [outputs[key] for key in self.outputs],
        )
        if not self._compiled:
            _numpy_seconds[self._program] += perf_counter() - start

    def results(self, inputs: Mapping[Key, Array]) -> dict[Key, Array]:
        """Return the outputs for one block of inputs, as new arrays."""
        outputs = {key: np.empty(len(inputs[self.inputs[0]])) for key in self.outputs}
        self(inputs, outputs)
        return outputs

    def over_blocks(self, rows: int, work: Callable[[slice], T]) -> list[T]:
        """Call ``work`` on blocks of rows of the size that suits this kernel."""
        threads = max(1, min(self._threads, rows // _ROWS_PER_THREAD))
        size = min(self._room // threads, -(-rows // threads))
        if not self._compiled:
            size = min(size, numpy_backend.PIECE)
        return over_blocks(rows, max(size, 1), threads, work)


def evaluate(
    components: Mapping[str, tuple[Any, float]],
    system: System,
    numbers: Array,
    **details: Any,
) -> dict[str, Array]:
    """Return a recipe's results for whole arrays of one shape, each with its scale."""
    recipe = Recipe(frozenset((name,) for name in components), system, **details)
    kernel = Kernel(recipe, numbers, current_engine())
    first, _ = next(iter(components.values()))
    flat = {(n,): (a.reshape(-1), scale) for n, (a, scale) in components.items()}
    results = {key: np.empty(first.size) for key in kernel.outputs}

    def work(rows: slice) -> None:
        inputs: dict[Key, Array] = {
            key: as_block(a[rows], scale)
            for key, (a, scale) in flat.items()
            if key in kernel.inputs
        }
        kernel(inputs, {key: result[rows] for key, result in results.items()})

    kernel.over_blocks(first.size, work)
    return {name: result.reshape(first.shape) for (name,), result in results.items()}


def as_block(values: Any, scale: float = 1.0) -> Array:
    """Return values as kernels take them, widened before they are scaled."""
    block = np.require(values, np.float64, ["C", "A", "E"])
    return block if scale == 1.0 else block * scale


def over_blocks(
    rows: int, size: int, threads: int, work: Callable[[slice], T]
) -> list[T]:
    """Return ``work`` of each block of rows, or raise the earliest block's error.

    The threads last for this call alone, which leaves none to be lost in a fork.
    """
    threads = max(1, min(threads, -(-rows // size)))
    results: list[list[T]] = [[] for _ in range(threads)]
    failures: dict[int, BaseException] = {}

    def share(index: int) -> None:
        first, last = (rows * i // threads for i in (index, index + 1))
        try:
            for start in range(first, last, size):
                if any(earlier in failures for earlier in range(index)):
                    return
                results[index].append(work(slice(start, min(start + size, last))))
        except BaseException as error:
            failures[index] = error

    helpers = [
        threading.Thread(target=copy_context().run, args=(share, i))
        for i in range(1, threads)
    ]
    try:
        for helper in helpers:
            helper.start()
        share(0)
        for helper in helpers:
            helper.join()
    except BaseException as error:  # Ctrl-C while waiting must stop the helpers too
        failures[0] = error
    if failures:
        raise failures[min(failures)]
    return [result for part in results for result in part]
