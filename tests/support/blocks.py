"""The content of files that are too large to hold in memory, in blocks of 1 MiB."""

import random

BLOCK_SIZE = 2**20
NUMBER_SIZE = 8
# Random, so that nothing on the way can compress it, and a piece from a wrong offset differs.
FILLING = random.Random(1).randbytes(BLOCK_SIZE - NUMBER_SIZE)


def numbered_blocks(count, first=0):
    """Each block starts with its number, so that none can take another's place."""
    return (number.to_bytes(NUMBER_SIZE) + FILLING for number in range(first, first + count))
