import numpy as np

from evoplastic.numerics.compiler import kernel
from evoplastic.numerics.lane_streams import (
    load_generator,
    new_lane_stream,
    next_words,
    store_generator,
)
from evoplastic.numerics.lanes import LANES, store


@kernel
def fill(lane_stream, rows):
    generator = load_generator(lane_stream)
    for row in range(len(rows)):
        generator, words = next_words(generator)
        store(rows, row, words)
    store_generator(lane_stream, generator)


def sfc32(a, b, c, counter):
    while True:
        word = (a + b + counter) % 2**32
        a, b, c = b ^ b >> 9, 9 * c % 2**32, ((c << 21 | c >> 11) + word) % 2**32
        counter += 1
        yield word


def test_each_lane_is_its_own_sfc32_across_calls():
    lane_stream, rows = new_lane_stream(3), np.zeros((20, LANES), np.int32)
    plain = [sfc32(*state) for state in lane_stream.view(np.uint32).T.tolist()]
    fill(lane_stream, rows[:7])
    fill(lane_stream, rows[7:])
    assert rows.view(np.uint32).tolist() == [list(map(next, plain)) for _ in rows]
    assert len(np.unique(rows)) == rows.size
