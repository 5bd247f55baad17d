"""Seeds that are derived many at a time are those that `seeds.py` derives one by one."""

import numpy as np
import pytest

from evoplastic.numerics.numbered_seeds import derive_numbered, seeds_at
from evoplastic.numerics.seeds import derive, derive_each

# Every number of digits, on both sides of each power of ten.
EDGES = [10**power + step for power in range(20) for step in (-1, 0)] + [2**64 - 1]
NUMBERS = np.array(EDGES + derive_each(30, "numbers").tolist(), np.uint64)


@pytest.mark.parametrize("count", [0, 1, 16, len(NUMBERS)])
@pytest.mark.parametrize(
    ("before", "after"),
    [("", ""), ("", "/world"), ("7/lifetime/", ""), ("é" * 10, "x" * 15), ("é" * 10, "x" * 16)],
)
def test_each_numbered_path_gets_the_seed_that_hashlib_gives(before, after, count):
    numbers = NUMBERS[:count]
    expected = [derive(f"{before}{number}{after}") for number in numbers.tolist()]

    seeds = derive_numbered(before, numbers, after)
    assert seeds.dtype == np.uint64
    assert seeds.tolist() == expected


def test_a_table_holds_each_path_s_seeds_in_a_column():
    positions = np.array([4, 0, 0, 2])
    table = seeds_at(positions, np.array([derive("a"), derive("b")], np.uint64))

    assert table[:, 0].tolist() == derive_each(5, "a")[positions].tolist()
    assert table[:, 1].tolist() == derive_each(5, "b")[positions].tolist()
