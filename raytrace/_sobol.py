"""Sobol' points in blocks: point ``block * BLOCK + j`` is ``WITHIN[d, j]`` XOR one word for the block.

The words depend on the point's number alone, so threads share no state.
Direction numbers: Joe and Kuo, SIAM J. Sci. Comput. 30 (2008).
"""

import numpy as np
from numpy.typing import NDArray

BLOCK_BITS = 8
BLOCK = 1 << BLOCK_BITS

# Inner coefficients of the primitive polynomial, and the first direction numbers, of dimensions 2 to 8.
_SEEDS = [(0, [1]), (1, [1, 3]), (1, [1, 3, 1]), (2, [1, 1, 1]), (1, [1, 1, 3, 3]), (4, [1, 3, 5, 13])]
_SEEDS += [(2, [1, 1, 5, 5, 17])]


def _directions() -> NDArray[np.uint32]:
    rows = [[1] * 32]
    for inner, first in _SEEDS:
        m, degree = list(first), len(first)
        while len(m) < 32:
            word = m[-degree] ^ (m[-degree] << degree)
            for back in range(1, degree):
                word ^= (inner >> (degree - 1 - back) & 1) * (m[-back] << back)
            m.append(word)
        rows.append(m)
    return np.array([[word << (31 - bit) for bit, word in enumerate(row)] for row in rows], np.uint32)


DIRECTIONS = _directions()
_BITS = (np.arange(BLOCK)[:, None] >> np.arange(BLOCK_BITS) & 1).astype(np.uint32)
WITHIN = np.bitwise_xor.reduce(DIRECTIONS[:, None, :BLOCK_BITS] * _BITS, axis=-1)
