"""What `seeds.py` derives, for many paths at once that differ in one number.

A generation needs three hashes for each of an individual's lifetimes, and calling `hashlib` for
each can take a sixth as long as the lifetimes do. So here is SHA-256 (FIPS 180-4, section 6.2) with
one path in each SIMD lane, for paths that fit into a single block.
"""

import math

import numpy as np

from evoplastic.common.tables import Array
from evoplastic.numerics.compiler import inline, kernel
from evoplastic.numerics.lanes import LANES, Ints, ints, load, store
from evoplastic.numerics.seeds import GOLDEN_GAMMA, derive
from evoplastic.numerics.streams import mix

_ROUNDS = 64
_STATE_WORDS = 8
_BLOCK_WORDS = 16

# A block ends with one byte that marks the end of the text, and eight for the text's length.
_MAX_TEXT_BYTES = 55
_END_MARK = b"\x80"
_MAX_DIGITS = 20  # Of a uint64.
_TEN = np.uint64(10)
_ZERO_DIGIT = np.uint64(ord("0"))


def _root_fractions(count: int, degree: int) -> Array:
    """Return the first 32 bits after the point, of a root of each of the first primes."""
    primes: list[int] = []
    candidate = 2
    while len(primes) < count:
        if all(candidate % prime for prime in primes):
            primes.append(candidate)
        candidate += 1

    fractions = [math.modf(prime ** (1 / degree))[0] for prime in primes]
    words: Array = (np.array(fractions) * 2**32).astype(np.uint32)
    return words.view(np.int32)


_FIRST_STATE = _root_fractions(_STATE_WORDS, 2)
_ROUND_CONSTANTS = _root_fractions(_ROUNDS, 3)


def derive_numbered(before: str, numbers: Array, after: str = "") -> Array:
    """Return `derive(f"{before}{number}{after}")` for each uint64 number, as uint64."""
    head = before.encode()
    tail = after.encode()

    # A few hashes are not worth the kernel's compilation.
    if len(numbers) < LANES or len(head) + _MAX_DIGITS + len(tail) > _MAX_TEXT_BYTES:
        seeds = [derive(f"{before}{number}{after}") for number in numbers.tolist()]
        return np.array(seeds, np.uint64)

    schedule = np.empty((_ROUNDS, LANES), np.int32)
    digests = np.empty((len(numbers), 2), np.int32)
    _hash_all(head, numbers, tail + _END_MARK, schedule, digests)

    # A digest's words are big-endian, and `derive` reads its first eight bytes as little-endian.
    return digests.astype(">i4").view("<u8").ravel()


def seeds_at(positions: Array, path_seeds: Array) -> Array:
    """Return what `derive_each` has at some positions, as [position, path].

    Args:
        positions: An int64 vector.
        path_seeds: What `derive` gives for each path.
    """
    seeds = np.empty((len(positions), len(path_seeds)), np.uint64)
    _fill_seeds(positions, path_seeds, seeds)
    return seeds


@kernel
def _fill_seeds(positions: Array, path_seeds: Array, seeds: Array) -> None:
    for row in range(len(positions)):
        offset = np.uint64(positions[row] + 1) * GOLDEN_GAMMA
        for path in range(len(path_seeds)):
            seeds[row, path] = mix(path_seeds[path] + offset)


@kernel
def _hash_all(head: bytes, numbers: Array, tail: bytes, schedule: Array, digests: Array) -> None:
    """Write the first two words of each text's digest. `schedule` is room to work in."""
    for start in range(0, len(numbers), LANES):
        lanes = min(LANES, len(numbers) - start)

        for word in range(_BLOCK_WORDS):
            store(schedule, word, 0)
        for lane in range(lanes):
            _write_block(schedule, lane, head, numbers[start + lane], tail)

        _extend_schedule(schedule)
        first, second = _compress(schedule)

        # Single lanes can be read only from an array.
        store(schedule, 0, first)
        store(schedule, 1, second)
        for lane in range(lanes):
            digests[start + lane, 0] = schedule[0, lane]
            digests[start + lane, 1] = schedule[1, lane]


@inline
def _write_block(block: Array, lane: int, head: bytes, number: np.uint64, tail: bytes) -> None:
    """Write one text, with the number in decimal, and then its length into a zeroed block."""
    digits_end = len(head) + 1
    rest = number
    while rest >= _TEN:
        rest //= _TEN
        digits_end += 1

    for position in range(len(head)):
        _write_byte(block, lane, position, head[position])
    for position in range(digits_end - 1, len(head) - 1, -1):
        _write_byte(block, lane, position, _ZERO_DIGIT + number % _TEN)
        number //= _TEN
    for position in range(len(tail)):
        _write_byte(block, lane, digits_end + position, tail[position])

    text_bytes = digits_end + len(tail) - 1  # Without the end mark.
    block[_BLOCK_WORDS - 1, lane] = 8 * text_bytes


@inline
def _write_byte(block: Array, lane: int, position: int, byte: int | np.uint64) -> None:
    # The first of a word's four bytes is its highest.
    block[position >> 2, lane] |= np.int64(byte) << (24 - 8 * (position & 3))


@inline
def _extend_schedule(schedule: Array) -> None:
    """Compute the words for the later rounds from the block's own (step 1)."""
    for word in range(_BLOCK_WORDS, _ROUNDS):
        early = load(schedule, word - 15)
        late = load(schedule, word - 2)
        early_mix = _rotate(early, 7) ^ _rotate(early, 18) ^ (early >> 3)
        late_mix = _rotate(late, 17) ^ _rotate(late, 19) ^ (late >> 10)

        unmixed = load(schedule, word - 16) + load(schedule, word - 7)
        store(schedule, word, unmixed + early_mix + late_mix)


@inline
def _compress(schedule: Array) -> tuple[Ints, Ints]:
    """Run the rounds, and return the first two words of the digest (steps 2 to 4)."""
    a = ints(_FIRST_STATE[0])
    b = ints(_FIRST_STATE[1])
    c = ints(_FIRST_STATE[2])
    d = ints(_FIRST_STATE[3])
    e = ints(_FIRST_STATE[4])
    f = ints(_FIRST_STATE[5])
    g = ints(_FIRST_STATE[6])
    h = ints(_FIRST_STATE[7])

    for word in range(_ROUNDS):
        choice = g ^ (e & (f ^ g))
        e_mix = _rotate(e, 6) ^ _rotate(e, 11) ^ _rotate(e, 25)
        total = h + e_mix + choice + load(schedule, word) + ints(_ROUND_CONSTANTS[word])

        majority = (a & b) | (c & (a | b))
        a_mix = _rotate(a, 2) ^ _rotate(a, 13) ^ _rotate(a, 22)

        h = g
        g = f
        f = e
        e = d + total
        d = c
        c = b
        b = a
        a = total + a_mix + majority

    return a + ints(_FIRST_STATE[0]), b + ints(_FIRST_STATE[1])


@inline
def _rotate(words: Ints, bits: int) -> Ints:
    """Rotate each word to the right."""
    return (words >> bits) | (words << (32 - bits))
