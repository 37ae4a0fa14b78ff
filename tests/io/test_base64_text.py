"""base64 in pieces, by pybase64 and by the standard library."""

import base64
from itertools import pairwise

import numpy as np
import pytest

from astropy_galext.io.votable import base64_text


@pytest.fixture(autouse=True, params=["pybase64", "base64"])
def codec(request, monkeypatch):
    pytest.importorskip(request.param)
    monkeypatch.setattr(base64_text, "installed", lambda name: name == request.param)


def decoded(text, cuts):
    pieces = (text[a:b] for a, b in pairwise([0, *sorted(cuts), len(text)]))
    return b"".join(base64_text.decoded(pieces))


@pytest.mark.parametrize("ending", [b"\n", b"\r\n\t ", b"&#13;\n", b"&#xA;"])
def test_text_that_is_cut_anywhere_is_decoded_whole(ending):
    rng = np.random.default_rng(0)
    for length in range(200):
        data = rng.bytes(length)
        text = base64.encodebytes(data).replace(b"\n", ending)
        assert decoded(text, rng.integers(0, len(text) + 1, 8)) == data


@pytest.mark.parametrize(
    "text", [b"AA==AAAA", b"AAA=\nA", b"AAAAA", b"AA=A", b"AA-_", b"AAAA&", b"AA&amp;"]
)
def test_damaged_text_is_refused_wherever_it_is_cut(text):
    for cut in range(len(text)):
        with pytest.raises(ValueError, match="its base64"):
            decoded(text, [cut])


def test_lines_are_the_standard_librarys():
    rng = np.random.default_rng(0)
    for data in map(rng.bytes, range(200)):
        assert base64_text.encoded(data) == base64.encodebytes(data)
