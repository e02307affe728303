"""Random numbers as hashes of a counter (SplitMix64: Steele, Lea and Flood 2014).

Draw `index` of the stream `key` is mix((key + index) * GAMMA). Coordinate j of row i has the index
i * 2**32 + j, so a run does not depend on how rows are padded, batched or shared out.
"""

from typing import Any

import numpy as np

from .simd import Block, Lanes, Words, block_at, counters, from_bits, inline

_GAMMA = np.uint64(0x9E3779B97F4A7C15)
_FIRST = np.uint64(0xBF58476D1CE4E5B9)
_SECOND = np.uint64(0x94D049BB133111EB)
_ONE = np.uint64(0x3FF0000000000000)
_HIGH_MANTISSA = np.uint64(0x000FFFFFFFF00000)


@inline
def _begin_mix(z: Any) -> Any:
    return (z ^ (z >> np.uint64(30))) * _FIRST


@inline
def end_mix(z: Any) -> Any:
    z = (z ^ (z >> np.uint64(27))) * _SECOND
    return z ^ (z >> np.uint64(31))


@inline
def derive(key: int, index: int) -> Any:
    """The 64 bits of one draw, fit to be the key of another stream."""
    return np.int64(end_mix(_begin_mix(np.uint64(key + index) * _GAMMA)))


@inline
def uniform(key: int, index: int) -> float:
    """One number in [0, 1), from the top 52 bits."""
    return float(np.int64(np.uint64(derive(key, index)) >> np.uint64(12))) * 2.0**-52


@inline
def below(key: int, index: int, stop: int) -> int:
    """One integer in [0, stop)."""
    return int(uniform(key, index) * stop)


@inline
def half_mixed(counter: int) -> Words:
    """For `end_mix`, eight draws in a row. `counter` is the key plus the index of the first."""
    return _begin_mix(counters(block_at(0)) * _GAMMA + np.uint64(counter) * _GAMMA)


@inline
def words_at(key: int, i: int, offsets: Words) -> Words:
    """The draws whose indices lie so far beyond the first of row i."""
    return end_mix(_begin_mix((offsets + (key + (i << 32))) * _GAMMA))


@inline
def uniforms(key: int, i: int, j: Block) -> Lanes:
    """`uniform` for a block of row i."""
    return from_bits((words_at(key, i, counters(j)) >> 12) | _ONE) - 1.0


@inline
def scaled_halves(z: Words, a: Any, b: Any) -> tuple[Lanes, Lanes]:
    """a r1 and b r2, with r1 and r2 in [0, 1) from the high and the low 32 bits of each draw."""
    high, low = (z >> 12) & _HIGH_MANTISSA, (z << 20) & _HIGH_MANTISSA
    return from_bits(high | _ONE) * a - a, from_bits(low | _ONE) * b - b


@inline
def scaled_pairs(key: int, i: int, j: Block, a: float, b: float) -> tuple[Lanes, Lanes]:
    return scaled_halves(words_at(key, i, counters(j)), a, b)


@inline
def uniform_pairs(key: int, i: int, j: Block) -> tuple[Lanes, Lanes]:
    return scaled_pairs(key, i, j, 1.0, 1.0)
