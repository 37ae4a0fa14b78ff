"""Which files of a folder, from pyarrow, Dask or HATS, hold its rows."""

import os
import re
from collections.abc import Collection, Iterable, Iterator, Mapping
from dataclasses import dataclass
from itertools import takewhile
from pathlib import Path
from urllib.parse import unquote

from ...tabular.names import listing

SUFFIXES = (".parquet", ".parq", ".pq")

_HIDDEN = re.compile(r"\.|_[^=]*$")  # as "_metadata" is, but not "_key=1"
_NULL = "__HIVE_DEFAULT_PARTITION__"
# An unfinished download, pandas' "part.parquet.gzip", Hive's "000000_0", or CSV.
_LIKE_A_PART = re.compile(
    r".*\.(parquet|parq|pq)\.(?!crc$|md5$|sha\d*$|json$)[\w.]+|\d+_\d+|(part[-.]\d|Npix=).*"
)
_HATS_OWN = re.compile("data_thumbnail|.*_statistics")
#: The kinds of HATS catalogue that repeat another's stars, or point at them.
_SUPPLEMENTS = {"margin", "index", "association", "map"}


@dataclass(frozen=True)
class Listing:
    """A folder's parts, in the order of their numbers, and what else it holds."""

    folder: Path
    parts: tuple[Path, ...]
    #: The properties of each HATS catalogue that is read, by its folder.
    catalogues: Mapping[Path, Mapping[str, str]]
    #: The names of the margin caches and the like, which are not.
    supplements: tuple[str, ...]
    notices: tuple[str, ...]

    def keys_of(self, part: Path) -> dict[str, str | None]:
        """Return the columns that a part's path gives, as in ``Norder=1/``."""
        *folders, name = part.parts[len(self.folder.parts) :]
        steps = [*folders, name.rpartition(".")[0]]
        pairs = (step.split("=", 1) for step in steps if "=" in step)
        return {key: None if text == _NULL else unquote(text) for key, text in pairs}

    def check_rows(self, rows: Mapping[Path, int]) -> list[str]:
        """Return the warnings for parts with fewer rows than HATS has counted."""
        notices = []
        for root, properties in self.catalogues.items():
            declared = properties.get("hats_nrows", "")
            found = sum(n for part, n in rows.items() if part.is_relative_to(root))
            if not declared.isdecimal() or found == int(declared):
                continue
            facts = (
                f"{root}: the parts have {found} rows, but hats_nrows is {declared}."
            )
            if found > int(declared):
                raise ValueError(
                    f"{facts} Some stars may be there twice. Remove the stray parts, "
                    "or correct the catalogue's properties."
                )
            # A few pixels of a large catalogue may be all that the user wants.
            notices.append(
                f"{facts} {int(declared) - found} rows are missing: is the download "
                "complete?"
            )
        return notices


def _properties(folder: Path, *names: str) -> dict[str, str]:
    files = filter(Path.is_file, (folder / name for name in names))
    text = "\n".join(file.read_text("utf-8-sig", "replace") for file in files)
    return dict(re.findall(r"(?m)^[ \t]*(\w+)[ \t]*[=:][ \t]*(.*?)\s*$", text))


def _main_catalogue(folder: Path) -> Path:
    """Return the main catalogue of a HATS collection, whose others repeat its rows."""
    main = _properties(folder, "collection.properties").get("hats_primary_table_url")
    if main is None:
        return folder
    if Path(main).name in {"", ".."} or not (folder / Path(main).name).is_dir():
        raise FileNotFoundError(f"{folder} lacks its main catalogue, {main!r}.")
    return folder / Path(main).name


def _is_part(name: str) -> bool:
    return name.lower().endswith(SUFFIXES)


def _walk(root: Path, notices: list[str]) -> Iterator[Path]:
    """Yield each file once. Links come last, so that a file keeps its own name."""
    folders, links = [root], list[Path]()
    real_root = root.resolve()
    seen = {str(real_root)}
    while folders or links:
        if folders:
            entries = _entries(folders.pop(), links)
        else:
            entries = _target(links.pop(0), real_root)
        for path, real, is_folder in entries:
            # A cache's "blobs/abc123" is read only through the link that names it.
            if not (is_folder or _is_part(path.name)):
                yield path
                continue
            if real in seen:
                notices.append(f"{path} is a link to rows that are read already.")
            elif is_folder:
                folders.append(path)
            else:
                yield path
            seen.add(real)


def _entries(folder: Path, links: list[Path]) -> list[tuple[Path, str, bool]]:
    """Return each entry, its real path and whether it is a folder; defer ``links``."""
    real = os.path.realpath(folder)
    with os.scandir(folder) as found:
        shown = [entry for entry in found if not _HIDDEN.match(entry.name)]
    links += sorted(folder / entry.name for entry in shown if entry.is_symlink())
    return [
        (folder / entry.name, f"{real}{os.sep}{entry.name}", entry.is_dir())
        for entry in shown
        if not entry.is_symlink()
    ]


def _target(link: Path, real_root: Path) -> list[tuple[Path, str, bool]]:
    """Return a link as `_entries` would, unless it leads to no part."""
    real = os.path.realpath(link)
    if not link.exists() and (_is_part(link.name) or "=" in link.name):
        raise FileNotFoundError(
            f"{link} is a link to {real}, which is absent. Restore it, or remove the "
            "link."
        )
    if real_root.is_relative_to(real):  # a way back up, to the folder's neighbours
        return []
    return [(link, real, link.is_dir())]


def _catalogue_of(pixel: Path, root: Path) -> Path:
    """Return the folder above a pixel's ``dataset/Norder=1/Dir=0``."""
    steps = pixel.parts[len(root.parts) :]
    own = re.compile("(Norder|Dir|Npix)=|dataset$")
    return root.joinpath(*takewhile(lambda step: not own.match(step), steps))


def _names(paths: Iterable[Path], folder: Path) -> list[str]:
    return sorted(path.relative_to(folder).as_posix() for path in paths)


def _doubts(
    folder: Path, unread: list[Path], catalogues: Collection[Path]
) -> list[str]:
    """Return the warnings for rows that may be missing, or there twice."""
    notices = []
    if unread:
        notices.append(
            f"{folder}: these files are not named as its parts are, and are left out: "
            f"{listing(_names(unread, folder))}."
        )
    if len(catalogues) > 1:
        notices.append(
            f"{folder} holds several HATS catalogues, and a star comes once for each "
            f"that has it: {listing(_names(catalogues, folder))}."
        )
    if (folder / "_delta_log").is_dir():
        notices.append(
            f"{folder} is a Delta table, whose log is not read: rows that were changed "
            "or deleted since its last VACUUM are there too."
        )
    return notices


def _may_hold_rows(path: Path, parts: Iterable[Path]) -> bool:
    """Tell whether a file that is not read has the name or the content of a part."""
    if _is_part(path.name) or _LIKE_A_PART.fullmatch(path.name):
        return True
    if not (path.is_file() and os.access(path, os.R_OK)):
        return False
    with path.open("rb") as file:
        return file.read(4) == b"PAR1" and not any(map(path.samefile, parts))


def list_parts(folder: Path) -> Listing:
    """Return the files that hold a folder's rows."""
    root, notices = _main_catalogue(folder), list[str]()
    files = list(_walk(root, notices))
    if not (parts := [path for path in files if _is_part(path.name)]):
        raise IsADirectoryError(
            f"{folder} is a folder without Parquet files. Name its files, as in "
            f"{folder / '*'}."
        )
    depth = len(root.parts)
    pixels = [p for p in parts if any(s.startswith("Npix=") for s in p.parts[depth:])]
    found = {
        path: _properties(path, "properties", "hats.properties")
        for path in sorted({_catalogue_of(pixel, root) for pixel in pixels})
    }
    catalogues = {
        path: properties
        for path, properties in found.items()
        if properties.get("dataproduct_type") not in _SUPPLEMENTS
    } or found  # a margin cache may be what the user has named
    supplements = [path for path in found if path not in catalogues]
    if pixels:
        parts = [pixel for pixel in pixels if _catalogue_of(pixel, root) in catalogues]
    unread = [
        path
        for path in set(files).difference(parts)
        if _may_hold_rows(path, parts)
        and not _HATS_OWN.fullmatch(path.stem)
        and not any(map(path.is_relative_to, supplements))
    ]
    parts.sort(key=lambda path: re.sub(r"\d+", lambda n: n[0].zfill(20), str(path)))
    return Listing(
        folder,
        tuple(parts),
        catalogues,
        tuple(_names(supplements, folder)),
        (*notices, *_doubts(folder, unread, catalogues)),
    )
