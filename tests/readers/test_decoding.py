import io
from unittest.mock import patch

import pytest
from hypothesis import given
from hypothesis import strategies as st

from stauwerk.errors import UnreadableFileError
from stauwerk.readers.tables import decoding
from stauwerk.settings.sources import Limits


def pieces_of(content, piece_bytes, buffer_bytes=64):
    with patch.object(decoding, "PIECE_BYTES", piece_bytes):
        return list(decoding.pieces(io.BufferedReader(io.BytesIO(content), buffer_bytes), None, Limits(line_kb=1)))


@given(st.text("aä\r\n", max_size=30), st.integers(1, 9), st.integers(1, 5))
def test_any_line_ends_are_read_as_python_reads_them_wherever_a_piece_ends(text, piece_bytes, buffer_bytes):
    found = pieces_of(text.encode(), piece_bytes, buffer_bytes)
    assert b"".join(found).decode() == io.StringIO(text, newline=None).read()
    assert all(each.endswith(b"\n") for each in found[:-1])


@pytest.mark.parametrize("piece_bytes", [1, 500, 5000])
@pytest.mark.parametrize("after", [b"", b"\n", b"\r\nb\n"])
def test_a_line_may_be_as_long_as_the_limit_and_no_longer(piece_bytes, after):
    assert b"x" * 1000 in b"".join(pieces_of(b"a\nb\n" + b"x" * 1000 + after, piece_bytes))
    with pytest.raises(UnreadableFileError, match="its line 3 is over 1 kB"):
        pieces_of(b"a\nb\n" + b"x" * 1001 + after, piece_bytes)
