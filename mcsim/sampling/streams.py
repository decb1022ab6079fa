"""One xoshiro256++ stream for each replicate.

The state of replicate r is the Philox4x64-10 block at counter (r, purpose, 0, 0), under a key
that `SeedSequence` derives from the seed and the condition. So any replicate is reached in
constant time. Streams are values, passed in and handed back, which keeps them in registers.
"""

import hashlib
import zlib
from typing import Any, TypeAlias

import numpy as np

from mcsim.jit.compile import inline, subroutine
from mcsim.jit.lanes import LANES, Lanes, from_bits, lane_numbers, splat, where

Stream: TypeAlias = Any

# Purposes: independent streams of one replicate.
MAIN, TAILS, PLUGIN = 0, 1, 2

_PHILOX_MULTIPLIERS = (np.uint64(0xD2E7470EE14C6C93), np.uint64(0xCA5A826395121157))
_PHILOX_KEY_STEPS = (np.uint64(0x9E3779B97F4A7C15), np.uint64(0xBB67AE8584CAA73B))
_LOW_HALF = 0xFFFFFFFF
_ONE_BITS = 0x3FF << 52


def purpose_named(name: str) -> int:
    """A purpose for a module that needs streams of its own."""
    return 2**32 + zlib.crc32(name.encode())


def stream_key(seed: int, content: str) -> np.ndarray:
    """The Philox key of the condition that `content` describes."""
    digest = np.frombuffer(hashlib.sha256(content.encode()).digest(), "<u4")
    return np.random.SeedSequence(seed, spawn_key=digest.tolist()).generate_state(2, np.uint64)


def numpy_generator(key: np.ndarray, replicate: int) -> np.random.Generator:
    """A replicate's stream for plug-ins. Philox counts up its first word, so r takes the third."""
    counter = np.array([0, PLUGIN, replicate, 0], np.uint64)
    return np.random.Generator(np.random.Philox(key=key, counter=counter))


@inline
def _high_product(a: Lanes, b: Lanes) -> Lanes:
    """The upper word of a 128-bit product, from the 32-bit products that SIMD units have."""
    a_low, a_high, b_low, b_high = a & _LOW_HALF, a >> 32, b & _LOW_HALF, b >> 32
    first = a_high * b_low + (a_low * b_low >> 32)
    second = a_low * b_high + (first & _LOW_HALF)
    return a_high * b_high + (first >> 32) + (second >> 32)


@subroutine
def open_streams(key: np.ndarray, first: int, group: int, purpose: int) -> Stream:
    """The streams of the LANES replicates from first + group·LANES on."""
    c0, c1, c2, c3 = lane_numbers() + (first + group * LANES), splat(purpose), splat(0), splat(0)
    k0, k1 = key[0], key[1]
    m0, m1 = splat(_PHILOX_MULTIPLIERS[0]), splat(_PHILOX_MULTIPLIERS[1])
    for _ in range(10):
        c0, c1, c2, c3 = (
            _high_product(c2, m1) ^ c1 ^ k0,
            c2 * m1,
            _high_product(c0, m0) ^ c3 ^ k1,
            c0 * m0,
        )
        k0, k1 = k0 + _PHILOX_KEY_STEPS[0], k1 + _PHILOX_KEY_STEPS[1]
    return c0, c1, c2, c3


@inline
def next_word(stream: Stream) -> tuple[Lanes, Stream]:
    s0, s1, s2, s3 = stream
    mixed, folded2, folded3 = s0 + s3, s2 ^ s0, s3 ^ s1
    word = (mixed << 23 | mixed >> 41) + s0
    return word, (s0 ^ folded3, s1 ^ folded2, folded2 ^ s1 << 17, folded3 << 45 | folded3 >> 19)


@inline
def to_uniform(word: Lanes) -> Lanes:
    """The upper 52 bits as the midpoint of their cell: never 0 or 1."""
    return from_bits(word >> 12 | _ONE_BITS) - (1 - 2.0**-53)


@inline
def next_uniform(stream: Stream) -> tuple[Lanes, Stream]:
    word, stream = next_word(stream)
    return to_uniform(word), stream


@inline
def advance_where(mask: Lanes, advanced: Stream, stream: Stream) -> Stream:
    """Advance only the lanes that used their numbers, so none depends on its neighbours."""
    return (
        where(mask, advanced[0], stream[0]),
        where(mask, advanced[1], stream[1]),
        where(mask, advanced[2], stream[2]),
        where(mask, advanced[3], stream[3]),
    )
