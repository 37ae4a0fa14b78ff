"""Both inflaters read gzip whole, and both refuse damage."""

import gzip
from io import BytesIO
from itertools import pairwise

import numpy as np
import pytest
from astropy.table import Table
from numpy.testing import assert_array_equal

import astropy_galext as gx
from astropy_galext.io import compression

ROWS = 20_000


@pytest.fixture(autouse=True, params=["isal", "zlib"])
def inflater(request, monkeypatch):
    if request.param == "isal":
        pytest.importorskip("isal")
    else:
        monkeypatch.setattr(compression, "installed", lambda name: False)


@pytest.fixture(scope="module")
def stars():
    rng = np.random.default_rng(0)
    angles = {"ra": rng.uniform(0, 360, ROWS), "dec": rng.uniform(-90, 90, ROWS)}
    return Table(angles, units=["deg", "deg"])


@pytest.fixture(scope="module", params=["csv", "fits", "vot"])
def content(request, stars, tmp_path_factory):
    path = tmp_path_factory.mktemp("plain") / f"stars.{request.param}"
    if request.param == "vot":
        stars.write(path, format="votable", tabledata_format="binary2")
    else:
        stars.write(path)
    return path.read_bytes()


@pytest.fixture(scope="module")
def members(content):
    cuts = [0, 10, 10, 5000, len(content) // 2, len(content)]
    return [gzip.compress(content[a:b]) for a, b in pairwise(cuts)]


@pytest.fixture(scope="module")
def packed(content):
    return gzip.compress(content)


@pytest.mark.parametrize(
    "padding", [b"", bytes(700), b"\n", b"\r\n"], ids=["tight", "padded", "LF", "CRLF"]
)
def test_several_members_are_read_whole(tmp_path, stars, members, padding):
    (path := tmp_path / "in.gz").write_bytes(padding.join(members) + padding)
    assert gx.transform_file(path, tmp_path / "out.fits", "icrs").rows == ROWS
    assert_array_equal(gx.read_table(path)["dec"], stars["dec"])


def flipped(data, place):
    changed = bytearray(data)
    changed[place] ^= 0x55
    return bytes(changed)


DAMAGES = {
    "cut in the middle": lambda data: data[: len(data) // 2],
    "cut in the checksum": lambda data: data[:-6],
    "cut before the checksum": lambda data: data[:-8],
    "a wrong checksum": lambda data: flipped(data, -6),
    "a wrong length": lambda data: flipped(data, -2),
    "a wrong first block": lambda data: data[:10] + b"\xff" + data[11:],
    "a wrong byte": lambda data: flipped(data, len(data) * 3 // 4),
    "other text after it": lambda data: data + b"<html>Gateway Timeout</html>",
    "a second member cut": lambda data: data + gzip.compress(b"\n" * 9)[:12],
}


@pytest.mark.parametrize("damage", DAMAGES)
def test_damage_is_an_error_that_leaves_no_output(tmp_path, packed, damage):
    (path := tmp_path / "in.gz").write_bytes(DAMAGES[damage](packed))
    with pytest.raises(ValueError, match="truncated or damaged"):
        gx.transform_file(path, tmp_path / "out.fits", "icrs")
    assert list(tmp_path.iterdir()) == [path]


@pytest.mark.parametrize("size", [64, 1000, 1 << 16])
def test_blocks_of_any_size_make_up_the_content(size):
    rng = np.random.default_rng(size)
    for _ in range(60):
        # Few letters pack so well that much is still to come when the input ends.
        letters, length = rng.choice([1, 2, 256]), rng.integers(0, 4 * size)
        parts = [rng.integers(0, letters, length, np.uint8).tobytes() for _ in "abc"]
        parts = parts[: rng.integers(1, 4)]
        packed = BytesIO(b"".join(gzip.compress(part, 1) for part in parts))
        blocks = list(compression.blocks_of(packed, size))
        assert b"".join(blocks) == b"".join(parts)
        assert all(0 < len(block) <= size for block in blocks)
