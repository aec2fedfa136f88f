"""dSFMT-19937, the source of random bits in Julia 1.0 to 1.4.

M. Saito and M. Matsumoto, "A PRNG specialized in double precision floating point numbers using an
affine transition" (2009). The constants are theirs.
"""

from collections.abc import Iterator
from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

Words: TypeAlias = NDArray[np.uint64]

_LENGTH, _TAP = 191, 117
"""The state is 191 numbers of 128 bits, and one more that is called the lung."""
_MASK = 0x000FFAFFFFFFFB3F, 0x000FFDFFFC90FFFD
_FIX = 0x90014964B32F4329, 0x3B8D12AC548A7C7A
_PARITY = 0x3D84E1AC0DC82880, 0x0000000000000001
_MANTISSA, _EXPONENT_OF_ONE = 2**52 - 1, 0x3FF << 52


def mantissas(seed: int) -> Iterator[Words]:
    """The generator's outputs in short blocks. Each output is 52 random bits.

    With σ reversing the four 32-bit quarters of a number, and shifts acting on its two halves,

        lung ← σ(lung) ⊕ (w[i] ≪ 19) ⊕ w[i + 117],
        w[i + 191] = (lung ≫ 12) ⊕ (lung & mask) ⊕ w[i].

    The next 74 numbers depend on each other through the lung alone. Since σ² is the identity,
    mirroring every other term turns its recursion into a running ⊕, which NumPy does at once.
    """
    state, lung = _seeded(seed)
    block = _LENGTH - _TAP
    mirror = np.arange(4 * block).reshape(block, 4)
    mirror[::2] = mirror[::2, ::-1].copy()
    mask = np.tile(np.array(_MASK, "<u8"), block)
    while True:
        oldest = state[: 2 * block]
        terms = ((oldest << 19) ^ state[2 * _TAP :]).view("<u4")[mirror]
        terms[0] ^= lung.view("<u4")
        lungs = np.bitwise_xor.accumulate(terms).ravel()[mirror].ravel().view("<u8")
        newest = (lungs >> 12) ^ (lungs & mask) ^ oldest
        state, lung = np.concatenate([state[2 * block :], newest]), lungs[-2:]
        yield newest & _MANTISSA


def _seeded(seed: int) -> tuple[Words, Words]:
    """The state and the lung after `init_by_array`, with `seed` as the only key."""
    size, lag = 4 * (_LENGTH + 1), 11
    middle = (size - lag) // 2
    quarters = [0x8B8B8B8B] * size

    def scramble(value: int, factor: int) -> int:
        value %= 2**32
        return (value ^ (value >> 27)) * factor % 2**32

    places = [(i, (i + middle) % size, (i + middle + lag) % size) for i in range(size)]
    for here, near, far in places:
        mixed = scramble(quarters[here] ^ quarters[near] ^ quarters[here - 1], 1664525)
        # The first place takes the number of keys, and the second the key.
        quarters[here] = mixed + here + {0: 1, 1: seed}.get(here, 0)
        quarters[near] += mixed
        quarters[far] += quarters[here]
    for here, near, far in places:
        mixed = scramble(quarters[here] + quarters[near] + quarters[here - 1], 1566083941)
        quarters[here] = mixed - here
        quarters[near] ^= mixed
        quarters[far] ^= quarters[here]

    halves = np.array([quarter % 2**32 for quarter in quarters], "<u4").view("<u8")
    state, lung = (halves[:-2] & _MANTISSA) | _EXPONENT_OF_ONE, halves[-2:]
    # The full period needs an odd number of these bits.
    checked = (lung ^ np.array(_FIX, "<u8")) & np.array(_PARITY, "<u8")
    if np.bitwise_count(checked).sum() % 2 == 0:
        lung[1] ^= 1
    return state, lung
