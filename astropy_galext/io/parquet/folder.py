"""Read a folder of Parquet parts, from pyarrow, Dask or HATS, as one table."""

import re
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any
from urllib.parse import unquote

import numpy as np
from astropy.table import Column, Table

from ...catalog.tables.cells import as_column
from ..base_reader import Reader
from ..source import Source
from .reader import ParquetReader

SUFFIXES = (".parquet", ".parq", ".pq")
_NULL = "__HIVE_DEFAULT_PARTITION__"


def _properties(folder: Path, *names: str) -> dict[str, str]:
    texts = [
        (folder / name).read_text("utf-8")
        for name in names
        if (folder / name).is_file()
    ]
    return dict(re.findall(r"(?m)^(\w+) *= *(.*?)\s*$", "\n".join(texts)))


def _catalogue(folder: Path) -> Path:
    """Return the main catalogue of a HATS collection, whose others repeat its rows."""
    main = _properties(folder, "collection.properties").get("hats_primary_table_url")
    return folder if main is None else folder / Path(main).name


def parts_of(folder: Path) -> list[Path]:
    """Return the files that hold a folder's rows, in the order of their numbers."""
    root = _catalogue(folder)
    found = {
        path: path.relative_to(root).parts for path in root.rglob("*") if path.is_file()
    }
    parts = [
        path
        for path, steps in found.items()
        if path.suffix.lower() in SUFFIXES
        and not any(re.match(r"\.|_[^=]*$", s) for s in steps)
    ]
    # HATS keeps a thumbnail and statistics, also as Parquet, beside its pixels.
    pixels = [path for path in parts if any(s.startswith("Npix=") for s in found[path])]
    if not parts:
        raise IsADirectoryError(
            f"{folder} is a folder without Parquet files. Name its files, as in "
            f"{folder / '*'}."
        )
    return sorted(
        pixels or parts,
        key=lambda path: re.sub(r"\d+", lambda n: n[0].zfill(20), str(path)),
    )


class FolderReader(Reader):
    """The parts in turn, with the columns that their folders are named after."""

    def __init__(self, folder: Path) -> None:
        self._parts = parts_of(folder)
        first = ParquetReader(Source(self._parts[0]))
        super().__init__(first.source)
        self.format = f"a folder of {len(self._parts)} Parquet files"
        self.header = first.columns().copy()
        steps = [path.relative_to(folder).with_suffix("").parts for path in self._parts]
        pairs = [
            dict(step.split("=", 1) for step in each if "=" in step) for each in steps
        ]
        self._keys: dict[str, Column] = {}
        for key in (key for key in pairs[0] if key not in self.header.columns):
            texts = np.array([unquote(pair.get(key, _NULL)) for pair in pairs])
            mask = texts == _NULL
            if all(re.fullmatch(r"0|-?[1-9]\d{0,17}", text) for text in texts[~mask]):
                texts = np.where(mask, "0", texts).astype(np.int64)
            self._keys[key], self.header[key] = as_column((texts, mask)), Column()
        hats = _properties(_catalogue(folder), "properties", "hats.properties")
        for angle in ("ra", "dec"):
            if hats.get(f"hats_col_{angle}") in self.header.columns:
                self.header[hats[f"hats_col_{angle}"]].meta["ucd"] = (
                    f"pos.eq.{angle};meta.main"
                )

    def _batches(self, names: list[str], roles: Mapping[str, str]) -> Iterator[Table]:
        stored = [name for name in names if name not in self._keys]
        for place, path in enumerate(self._parts):
            part = ParquetReader(Source(path))
            self._require_alike(part, stored)
            for batch in part.batches(stored or part.header.colnames[:1], roles):
                self.source.fraction_read = (place + part.source.fraction_read) / len(
                    self._parts
                )
                for key in self._keys.keys() & set(names):
                    batch[key] = self._keys[key][np.full(len(batch), place)]
                yield batch[names]

    def _require_alike(self, part: Reader, names: list[str]) -> None:
        def described(header: Table, name: str) -> Any:
            return str(header[name].unit) if name in header.columns else None

        unlike = [
            n for n in names if described(part.header, n) != described(self.header, n)
        ]
        if part.header.meta.get("AFFINE") != self.header.meta.get("AFFINE"):
            raise part.source.error(
                f"this part is not in the frame of {self.source.name}."
            )
        if unlike:
            raise part.source.error(
                f"this part lacks the column {unlike[0]!r}, or has it in another unit "
                f"than {self.source.name}."
            )
