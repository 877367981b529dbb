import numpy as np
from hypothesis import example, given
from hypothesis import strategies as st

from streamufl.native.tables import PRIME, add_arena, inverse, multiply

numbers = st.integers(1 - PRIME, PRIME - 1)
residues = st.integers(0, PRIME - 1)


@given(numbers, numbers)
@example(PRIME - 1, PRIME - 1)
def test_products_match_python(left, right):
    assert multiply(left, right) == left * right % PRIME


@given(numbers.filter(bool))
@example(2**40)
def test_every_count_has_a_reciprocal(count):
    assert inverse(count) * count % PRIME == 1


@given(residues, residues, st.sampled_from([1, -1]))
@example(0, 0, 1)
@example(1, PRIME - 1, 1)
def test_arrays_add_and_subtract(left, right, sign):
    target = np.array([left])
    add_arena(target, np.array([right]), sign)
    assert target[0] == (left + sign * right) % PRIME
