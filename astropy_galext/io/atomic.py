"""Make a file appear whole or not at all."""

import os
import secrets
import shutil
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import IO

from ..interrupts import check_interrupt
from ..notices import option


def _exists_error(path: Path) -> FileExistsError:
    """Return the refusal to replace a file."""
    return FileExistsError(
        f"{path} exists, and is kept. Use {option('overwrite', True)} to replace it."
    )


def check_destination(source: Path, path: Path, overwrite: bool) -> None:
    """Refuse, before any work, an output that cannot or must not be written."""
    if not path.parent.is_dir():
        raise FileNotFoundError(
            f"The folder {path.parent} for the output does not exist."
        )
    if not path.exists():
        return
    if source.exists() and path.samefile(source):
        raise ValueError(f"{path} is the input, and cannot also be the output.")
    if not path.is_file():
        raise ValueError(f"{path} is not a regular file, and cannot be the output.")
    if not overwrite:
        raise _exists_error(path)


def _open_nameless(folder: Path) -> int | None:
    """Open a file that even a kill leaves no trace of, where the system has them."""
    if hasattr(os, "O_TMPFILE") and os.path.isdir("/proc/self/fd"):
        with suppress(OSError):
            return os.open(folder, os.O_TMPFILE | os.O_RDWR, 0o666)
    return None


def _give_name(stream: IO[bytes], path: Path) -> None:
    try:
        # Python follows the link only if it is given a directory's descriptor.
        folder = os.open(path.parent, os.O_RDONLY)
        try:
            os.link(f"/proc/self/fd/{stream.fileno()}", path.name, dst_dir_fd=folder)
        finally:
            os.close(folder)
    except OSError:
        stream.seek(0)
        with path.open("xb") as copy:
            shutil.copyfileobj(stream, copy)


def _publish(temporary: Path, path: Path, overwrite: bool) -> None:
    if not overwrite:
        try:
            os.link(temporary, path)  # unlike a rename, this cannot replace a file
        except OSError:
            if path.exists():  # else the file system has no links
                raise _exists_error(path) from None
        else:
            return
    with suppress(OSError):
        shutil.copymode(path, temporary)
    temporary.replace(path)


@contextmanager
def atomic_write(
    path: Path,
    overwrite: bool,
    when_complete: Callable[[os.stat_result], None] | None = None,
) -> Iterator[IO[bytes]]:
    """Yield a stream whose content takes the name ``path`` once the block has ended.

    ``when_complete`` is called with the finished file's status, just before that.
    """
    temporary = path.with_name(f".{path.name[:100]}.{secrets.token_hex(6)}.part")
    nameless = _open_nameless(path.parent)
    try:
        with open(temporary if nameless is None else nameless, "w+b") as stream:
            yield stream
            stream.flush()
            os.fsync(stream.fileno())
            if nameless is not None:
                _give_name(stream, temporary)
        if when_complete is not None:
            when_complete(temporary.stat())
        check_interrupt()
        _publish(temporary, path, overwrite)
    except OSError as error:
        if error.errno is None or error.filename not in {None, str(temporary)}:
            raise
        raise OSError(error.errno, error.strerror, str(path)) from error
    finally:
        with suppress(OSError):
            temporary.unlink()
