"""Run a program as one fused loop, compiled by Numba and cached on disk.

The loop releases the GIL and starts no threads, so unlike Numba's parallel mode it
is safe in any thread and after a fork. It uses no fast-math, and gives NumPy's bits.
"""

import hashlib
from collections.abc import Callable, Sequence
from contextlib import suppress
from functools import cache
from typing import Any

import numba
import numpy as np
from numba import types
from numba.extending import overload

from ..kinematics.affine import Array
from .trace import Node, Program

# The compiler vectorises a loop only if it can test every output for overlap with
# every other array, and it gives up beyond this many tests. A larger program writes
# to one small tile instead, and copies from there.
_OVERLAP_TESTS = 120
_TILE = 256
_OPERATORS = {"add": "+", "subtract": "-", "multiply": "*", "divide": "/"}
_SOURCES: dict[str, str] = {}


def _expression(node: Node) -> str:
    operands = [f"v{number}" for number in node.operands]
    if node.kind in _OPERATORS:
        return f" {_OPERATORS[node.kind]} ".join(operands)
    return f"np.{node.kind}({', '.join(operands)})"


def _indent(lines: list[str]) -> list[str]:
    return [f"    {line}" for line in lines]


def source(program: Program) -> str:
    """Return the Python function that runs a program."""
    inputs = {number: f"a{number}" for number in program.inputs.values()}
    outputs = {number: f"a{number}" for number in program.outputs.values()}
    setup, step = ["rows = len(outputs[0])"], []
    for number, node in program.nodes.items():
        if node.kind == "constant":
            setup.append(f"v{number} = {node.arguments[0]!r}")
        elif node.kind == "parameter":
            setup.append(f"v{number} = parameters[{node.arguments[0]}]")
        elif node.kind == "input":
            step.append(f"v{number} = {inputs[number]}[i]")
        else:
            step.append(f"v{number} = {_expression(node)}")

    tiled = len(outputs) * (len(inputs) + len(outputs) / 2) > _OVERLAP_TESTS
    stride = _TILE if tiled else "max(rows, 1)"
    block = [f"width = min({stride}, rows - start)"]
    block += [f"{a} = inputs[{i}][start:]" for i, a in enumerate(inputs.values())]
    if tiled:
        setup.append(f"tile = np.empty({len(outputs) * _TILE})")
        step += [f"tile[{i * _TILE} + i] = v{n}" for i, n in enumerate(outputs)]
    else:
        block += [f"{a} = outputs[{i}][start:]" for i, a in enumerate(outputs.values())]
        step += [f"{a}[i] = v{number}" for number, a in outputs.items()]
    block += ["for i in range(width):", *_indent(step)]
    if tiled:
        block += [
            f"for j in range({len(outputs)}):",
            f"    target, cells = outputs[j][start:], tile[j * {_TILE}:]",
            "    for i in range(width):",
            "        target[i] = cells[i]",
        ]
    body = [*setup, f"for start in range(0, rows, {stride}):", *_indent(block)]
    return "\n".join(["def run(digest, inputs, parameters, outputs):", *_indent(body)])


def _generated(digest: str, *arguments: Any) -> None:
    """Stand for the function in ``_SOURCES[digest]`` within compiled code."""
    raise RuntimeError("This loop was not compiled.")


@overload(_generated, prefer_literal=True, jit_options={"error_model": "numpy"})
def _find_generated(digest, inputs, parameters, outputs):  # type: ignore[no-untyped-def]  # noqa: ANN001, ANN202
    # Numba insists that this signature match the generated one, annotations included.
    namespace: dict[str, Any] = {"np": np, "__name__": __name__}
    exec(_SOURCES[digest.literal_value], namespace)
    return namespace["run"]


@cache
def load(program: Program) -> Callable[..., None] | None:
    """Return the loop that runs a program, or `None` if compiling is switched off."""
    if numba.config.DISABLE_JIT:
        return None
    text = source(program)
    digest = hashlib.sha256(text.encode()).hexdigest()[:20]
    _SOURCES[digest] = text

    # Numba caches only functions that stand in a file, hence this wrapper.
    def loop(
        inputs: Sequence[Array], parameters: Array, outputs: Sequence[Array]
    ) -> None:
        _generated(digest, inputs, parameters, outputs)

    # The name picks the cache file: a changed formula can never meet a stale loop.
    loop.__qualname__ = f"loop_{digest}"
    array = types.Array(types.float64, 1, "C")
    signature = types.void(
        types.UniTuple(array.copy(readonly=True), len(program.inputs)),
        array,
        types.UniTuple(array, len(program.outputs)),
    )
    try:
        compiled = numba.njit(signature, nogil=True, cache=True)(loop)
    except Exception:  # there is nowhere to write the cache, or it is damaged
        compiled = numba.njit(signature, nogil=True)(loop)
        with suppress(Exception):
            numba.njit(cache=True)(loop).recompile()  # this empties the cache's index

    def run(
        inputs: Sequence[Array], parameters: Array, outputs: Sequence[Array]
    ) -> None:
        views = tuple(a.view() for a in inputs)
        for view in views:
            view.flags.writeable = False
        compiled(views, parameters, tuple(outputs))

    return run
