"""Run a program with NumPy, in pieces that stay in the processor's cache."""

from collections.abc import Callable, Sequence
from functools import cache
from operator import itemgetter
from typing import Any

import numpy as np

from ..kinematics.affine import Array
from .trace import Program

#: The most rows that are computed at a time.
PIECE = 65536


class Loop:
    """A program whose intermediate values share a few arrays."""

    def __init__(self, program: Program) -> None:
        # A slot holds an input, an output, a scalar or a scratch array, in that order.
        ends = [*program.inputs.values(), *program.outputs.values()]
        scalars = {
            number: node
            for number, node in program.nodes.items()
            if node.kind in {"parameter", "constant"}
        }
        slots = {number: slot for slot, number in enumerate([*ends, *scalars])}
        fixed = set(slots)
        last_use = {o: n for n, node in program.nodes.items() for o in node.operands}
        # An output is scratch too, until the step that computes it.
        due = {slots[number]: number for number in sorted(program.outputs.values())}
        free = list(due)
        #: The number of scratch arrays.
        self.scratch = 0
        self._scalars = list(scalars.values())
        self._steps: list[tuple[Callable[..., Any], itemgetter[Any]]] = []
        for number, node in program.nodes.items():
            if not node.operands:
                continue
            for operand in dict.fromkeys(node.operands):
                if last_use[operand] == number and operand not in fixed:
                    free.append(slots[operand])
            if number not in fixed:
                end = last_use[number]
                usable = [slot for slot in free if due.get(slot, end) >= end]
                if usable:  # the latest to be freed is still in the cache
                    free.remove(usable[-1])
                    slots[number] = usable[-1]
                else:
                    slots[number] = len(fixed) + self.scratch
                    self.scratch += 1
            arguments = itemgetter(*(slots[n] for n in (*node.operands, number)))
            self._steps.append((_with_out_last(node.kind), arguments))

    def __call__(
        self, inputs: Sequence[Array], parameters: Array, outputs: Sequence[Array]
    ) -> None:
        """Fill the outputs, which must share no memory with the inputs."""
        rows = len(outputs[0])
        scalars = [
            np.array(parameters[value] if kind == "parameter" else value)
            for kind, (value,) in self._scalars
        ]
        scratch = np.empty((self.scratch, min(rows, PIECE)))
        with np.errstate(all="ignore"):  # gaps are meant to become NaN
            for start in range(0, rows, PIECE):
                ends = [a[start : start + PIECE] for a in (*inputs, *outputs)]
                slots = [*ends, *scalars, *scratch[:, : len(ends[-1])]]
                for ufunc, arguments in self._steps:
                    ufunc(*arguments(slots))


def _with_out_last(name: str) -> Callable[..., Any]:
    ufunc = getattr(np, name)
    if name in {"maximum", "minimum"}:  # NumPy wants their output by keyword
        return lambda a, b, out: ufunc(a, b, out=out)
    return ufunc


@cache
def load(program: Program) -> Loop:
    """Return the loop that runs a program."""
    return Loop(program)
