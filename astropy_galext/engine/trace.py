"""Record a formula as a list of elementwise steps.

A formula is ordinary NumPy code. Run once on `Symbol` objects instead of arrays, it
leaves a `Program` that either backend can run, so no formula is written twice. On
the way, repeated steps are merged, steps that no result needs are dropped, and a
literal zero removes its term. That last rule is what keeps gaps local: a result
cannot catch a NaN from an input that it does not depend on.
"""

from collections.abc import Hashable, Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from numpy.lib.mixins import NDArrayOperatorsMixin

from ..kinematics.trig import Value


class Node(NamedTuple):
    """One value of a program.

    ``kind`` is a ufunc's name, with the numbers of earlier nodes as ``arguments``.
    Or it is "input", "parameter" or "constant", with a name, an index or a number.
    """

    kind: str
    arguments: tuple[Any, ...]

    @property
    def operands(self) -> tuple[int, ...]:
        """The numbers of the nodes that this one is computed from."""
        return () if self.kind in {"input", "parameter", "constant"} else self.arguments


@dataclass(frozen=True, eq=False)
class Program:
    """Numbered nodes in the order of evaluation, and which of them are the ends."""

    nodes: dict[int, Node]
    inputs: dict[Any, int]
    outputs: dict[Any, int]


class Symbol(NDArrayOperatorsMixin):
    """A stand-in for an array. Its number is `None` if the array does not exist."""

    def __init__(self, tape: "Tape", number: int | None) -> None:
        self.tape = tape
        self.number = number

    def __array_ufunc__(self, ufunc: np.ufunc, method: str, *values: Value) -> Value:
        if not all(isinstance(v, Symbol | float | int) for v in values):
            return NotImplemented  # such as a dual number, which wraps symbols
        return self.tape.apply(ufunc.__name__, values)


class Tape:
    """The record of one formula."""

    def __init__(self) -> None:
        self._numbers: dict[Node, int] = {}
        #: An input that is not there. Results that need it are left out.
        self.absent = Symbol(self, None)

    def input(self, name: Hashable) -> Symbol:
        """Return the symbol of an array with one value for each star."""
        return self._record("input", name)

    def parameter(self, index: int) -> Symbol:
        """Return the symbol of a number that all stars share."""
        return self._record("parameter", index)

    def apply(self, kind: str, values: tuple[Value, ...]) -> Value:
        """Record a ufunc, unless its result is known already."""
        literals = [None if isinstance(v, Symbol) else v for v in values]
        match kind, *literals:
            case ("multiply", 0, _) | ("multiply", _, 0) | ("divide", 0, _):
                return 0.0
            case ("add" | "subtract", _, 0) | ("multiply" | "divide", _, 1):
                return values[0]
            case ("add", 0, _) | ("multiply", 1, _):
                return values[1]
            case ("subtract", 0, _):
                return -values[1]
        numbers = [self._number(value) for value in values]
        if None in numbers:
            return self.absent
        if kind in {"add", "multiply"}:
            numbers.sort(key=lambda number: number or 0)
        return self._record(kind, *numbers)

    def program(self, results: Mapping[Any, Value]) -> Program:
        """Return the steps that lead to those of the results that are not absent."""
        numbers = {name: self._number(value) for name, value in results.items()}
        nodes = list(self._numbers)
        outputs: dict[Any, int] = {}
        for name, number in numbers.items():
            if number is None:
                continue
            # Each output needs a step of its own to be written by.
            if not nodes[number].operands or number in outputs.values():
                nodes.append(Node("positive", (number,)))
                outputs[name] = len(nodes) - 1
            else:
                outputs[name] = number
        needed = set(outputs.values())
        for number in reversed(range(len(nodes))):
            if number in needed:
                needed.update(nodes[number].operands)
        kept = {number: nodes[number] for number in sorted(needed)}
        inputs = {
            node.arguments[0]: n for n, node in kept.items() if node.kind == "input"
        }
        return Program(kept, inputs, outputs)

    def _number(self, value: Value) -> int | None:
        if not isinstance(value, Symbol):
            value = self._record("constant", float(value))
        return value.number

    def _record(self, kind: str, *arguments: Any) -> Symbol:
        number = self._numbers.setdefault(Node(kind, arguments), len(self._numbers))
        return Symbol(self, number)
