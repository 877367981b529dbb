import mmh3
import numpy as np
import pyarrow as pa
import pytest

from streamufl.geometry.ids import id_numbers
from streamufl.native.geometry import digest_rows


@pytest.mark.parametrize("width", [1, 2, 3, 4, 7])
def test_digests_are_those_of_mmh3(width):
    rows = np.random.default_rng(0).integers(2**64, size=(20, width), dtype=np.uint64)
    assert [row.tobytes() for row in digest_rows(rows)] == [
        mmh3.mmh3_x64_128_digest(row.tobytes()) for row in rows
    ]


def test_many_text_ids_get_the_numbers_of_single_ones():
    texts = ["", "-", "0", "-0", "007", "-12", "9" * 20, "9" * 21, "Zoë", *("x" * n for n in range(40))] * 20
    assert id_numbers(pa.array(texts)).tolist() == id_numbers(texts).tolist()
