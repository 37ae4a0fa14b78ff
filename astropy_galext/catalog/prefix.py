"""Add results to a table under a prefix, and replace those of an earlier call."""

import hashlib
import json
import re
from collections.abc import Collection, Hashable, Iterable, Mapping, Sequence
from copy import deepcopy
from itertools import permutations
from typing import Any

from ..engine.recipes import CARTESIAN
from ..kinematics.derived import GROUPS
from ..notices import Notice, cure, option
from ..tabular.containers import Catalog, Result
from ..tabular.names import listing
from .columns.quantities import is_taken
from .input_frame import ICRS
from .options import Options

#: The pattern of the key under which each prefix has its metadata. It fits FITS.
PREFIX_KEY = r"GP[0-9A-F]{6}"


def check_prefix(prefix: str, components: Iterable[str]) -> None:
    """Refuse a prefix by which a later call would take a result for a measurement."""
    for name in (*components, "parallax", *ICRS.names.values(), *CARTESIAN):
        if is_taken(prefix + name):
            raise ValueError(
                f"{option('prefix', prefix)} cannot be used, as a column called "
                f"{prefix + name!r} is read as input. Choose another, such as 'gc_'."
            )


def records_in(meta: Mapping[str, Any]) -> dict[str, str]:
    """Return those of a table's metadata that are about its prefixes."""
    return {k: v for k, v in meta.items() if re.fullmatch(PREFIX_KEY, str(k))}


def made_under(meta: Mapping[str, Any]) -> dict[str, list[str]]:
    """Return the columns that a table's metadata show each prefix to have made."""
    made = {}
    for record in map(json.loads, records_in(meta).values()):
        prefix = record["PREFIX"]
        made[prefix] = _columns(prefix, record["MADE"].split(), record.get("ERRORS"))
    return made


def _columns(prefix: str, values: Collection[str], errors: str | None) -> list[str]:
    """Return the names of some values, and of what a method of errors adds to them."""
    names = list(values)
    if errors is not None:
        names += [f"{name}_error" for name in values]
        names += [f"{a}_{b}_corr" for a, b in permutations(values, 2)]
    if errors == "monte-carlo":
        names += [f"{name}_{end}" for name in values for end in ("median", "lo", "hi")]
        names.append("valid_fraction")
    return [prefix + name for name in names]


class Prefixed:
    """How the results that are called ``made`` join a table's ``kept`` columns."""

    def __init__(
        self,
        options: Options,
        made: Sequence[str],
        catalog: Catalog,
        kept: Sequence[Hashable],
        read: Collection[str],
    ) -> None:
        """``options`` are those of a `Request`, with a prefix."""
        prefix, components = str(options.prefix), options.frame.names.values()
        self._prefix, self._made, self._kept = prefix, made, kept
        self._meta = dict(catalog.meta)
        earlier = made_under(catalog.meta)
        ours = set(earlier.pop(prefix, ()))
        present = set(kept)
        values = [name for name in made if prefix + name in present]
        if values and not ours:
            # CSV and polars lose the metadata, and the last call may have added more.
            added = [name for group in GROUPS.values() for name in group.units]
            values = list({*values, *components, *added})
        # No error may outlive its value, whoever has computed it.
        stale = set(_columns(prefix, values, "monte-carlo") if values else ())
        stale -= {name for names in earlier.values() for name in names}
        gone = ours | stale | set(_columns(prefix, made, options.errors))
        #: The kept columns that go.
        self.replaced = [name for name in kept if name in gone]
        if needed := [name for name in self.replaced if name in read]:
            problem = (
                f"This call reads {listing(needed)}, which {option('prefix', prefix)} "
                "would replace."
            )
            raise ValueError(Notice(problem, cure("Choose another", prefix=...)))
        self.notices = []
        if others := [name for name in self.replaced if name not in ours]:
            self.notices.append(
                "These columns are replaced or dropped, although the table's metadata "
                f"do not show that an earlier call made them: {listing(others)}. If "
                f"they are your own, choose another {option('prefix')}."
            )

    def join(self, result: Result) -> Result:
        """Return a result under the prefix, in the place of any that it replaces."""
        prefix, gone = self._prefix, set(self.replaced)
        names = {
            name: name if name.startswith("source_id") else prefix + name
            for name in result.columns
        }
        ids = [name for name in (*names, *result.carried) if name not in self._kept]
        ids = [name for name in ids if str(name).startswith("source_id")]
        place = self._kept.index(self.replaced[0]) if gone else len(self._kept)
        kept = [name for name in self._kept if name not in gone]
        made = [name for name in names.values() if name not in ids]

        record = {"PREFIX": prefix, **result.meta, "MADE": " ".join(self._made)}
        key = f"GP{hashlib.sha256(prefix.encode()).hexdigest()[:6].upper()}"
        return Result(
            {names[name]: values for name, values in result.columns.items()},
            {names[name]: unit for name, unit in result.units.items()},
            result.carried,
            deepcopy(self._meta) | {key: json.dumps(record)},
            order=[*ids, *kept[:place], *made, *kept[place:]],
        )
