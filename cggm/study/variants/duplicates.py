"""Finding duplicates among millions of variant IDs or genotype rows.

Each item is hashed to 64 bits. Items that share a hash are then compared in full, so a
collision never merges different items.
"""

from collections.abc import Callable
from functools import cache

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from cggm._util.arrays import Array, ceil_div, slices
from cggm._util.arrow import take, utf8
from cggm.readers.genotypes.codes import as_copies, is_missing

_HASH_MULTIPLIER = np.uint64(0x9E3779B97F4A7C15)  # odd, so that multiplying by it loses no bits
# Entry k keeps the first k bytes of a 64-bit word.
_BYTE_MASKS = np.array([(1 << 8 * count) - 1 for count in range(9)], np.uint64)
_TEXTS_PER_COMPARISON = 1 << 17
_MISSING_IN_PATTERN = np.int8(100)  # outside the range of the called values


def find_repeats(
    hashes: Array, equal: Callable[[Array, Array], Array], step: int
) -> tuple[Array, Array]:
    """Return the ascending indices of the items that equal an earlier one, and that of its first.

    `hashes` has each item's hash. `equal` takes two arrays of at most `step` indices, and returns
    which pairs of items are equal.
    """
    later, first = _candidate_repeats(hashes)
    same = np.zeros(len(later), bool)
    unresolved = np.arange(len(later))
    while len(unresolved):
        for span in slices(len(unresolved), step):
            pairs = unresolved[span]
            same[pairs] = equal(later[pairs], first[pairs])
        # Those that shared a hash by chance may still equal each other.
        collisions = unresolved[~same[unresolved]]
        again, earlier = _candidate_repeats(hashes[later[collisions]])
        unresolved = collisions[again]
        first[unresolved] = later[collisions[earlier]]
    return later[same], first[same]


def _candidate_repeats(hashes: Array) -> tuple[Array, Array]:
    """Return the indices whose hash occurred earlier, and where each first occurred.

    Only the high bits are compared. The low ones are replaced by the index, because `sort` is
    quicker than `argsort`.
    """
    index_bits = np.uint64((1 << len(hashes).bit_length()) - 1)
    keys = hashes & ~index_bits
    keys |= np.arange(len(keys), dtype=np.uint64)
    keys.sort()
    same_as_previous = np.zeros(len(keys), bool)
    same_as_previous[1:] = (keys[1:] ^ keys[:-1]) <= index_bits
    shared = same_as_previous | np.roll(same_as_previous, -1)
    members = (keys[shared] & index_bits).astype(np.int64)
    same_as_previous = same_as_previous[shared]
    del keys
    first = members[~same_as_previous][np.cumsum(~same_as_previous) - 1]
    members, first = members[same_as_previous], first[same_as_previous]
    ascending = np.argsort(members)
    return members[ascending], first[ascending]


def _mix(words: Array) -> Array:
    """Return 64-bit words with their bits scrambled: one round of the hash."""
    mixed = words * _HASH_MULTIPLIER
    mixed ^= mixed >> np.uint64(32)
    return mixed


def repeated_strings(text: pa.ChunkedArray) -> tuple[Array, Array]:
    """Return the indices of the texts that repeat an earlier one, and of their first occurrences.

    A hash table of the texts would take several times their memory.
    """

    def equal(these: Array, those: Array) -> Array:
        return pc.equal(take(text, these), take(text, those)).to_numpy()

    hashes = [text_digests(chunk) for chunk in text.chunks if len(chunk)]
    return find_repeats(
        np.concatenate([np.zeros(0, np.uint64), *hashes]), equal, _TEXTS_PER_COMPARISON
    )


def text_digests(text: pa.Array) -> Array:
    """Return a 64-bit hash of each text, reading eight bytes of every text at a time."""
    data, bounds = utf8(text)
    padded = np.concatenate([data, np.zeros(8, np.uint8)])
    # An overlapping view: element k is the eight bytes that start at byte k.
    word_at: Array = np.ndarray(len(data) + 1, "<u8", padded, strides=(1,))
    offsets, bytes_left = bounds[:-1].astype(np.intp), np.diff(bounds)
    hashes, unfinished = bytes_left.astype(np.uint64), np.arange(len(text))
    while len(unfinished):
        words = word_at[offsets] & _BYTE_MASKS[np.minimum(bytes_left, 8)]
        hashes[unfinished] = _mix(_mix(hashes[unfinished]) + words)
        more = bytes_left > 8
        unfinished, offsets, bytes_left = unfinished[more], offsets[more] + 8, bytes_left[more] - 8
    return hashes


def genotype_patterns(codes: Array) -> tuple[Array, Array]:
    """Recode genotypes (SNPs × samples) so that SNPs in perfect LD have equal rows.

    Such SNPs must also be missing in the same samples. Each row is shifted so that its first call
    is 0, and scaled by its first value that differs. That step, in copies, is returned too. No SNP
    may be constant.
    """
    rows, missing = np.arange(len(codes)), is_missing(codes)
    first_called = missing.argmin(1)
    if codes.itemsize == 2:  # dosages
        copies = as_copies(codes)
        copies -= copies[rows, first_called, None]
        steps = copies[rows, (np.abs(copies) > 0).argmax(1)]
        copies /= steps[:, None]
        copies += 0  # turns -0 into 0, so that equal values have equal bytes
        copies[missing] = np.inf
        return copies, steps
    calls = codes.view(np.int8)
    shifted = calls - calls[rows, first_called, None]
    shifted *= ~missing
    steps = shifted[rows, (shifted != 0).argmax(1)]
    shifted *= 2 // steps[:, None]  # so that halves are whole
    shifted += missing * _MISSING_IN_PATTERN
    return shifted, steps


def row_hashes(rows: Array) -> Array:
    """Return a 64-bit hash of each row's bytes."""
    data = np.ascontiguousarray(rows).view(np.uint8)
    words = np.zeros((len(rows), ceil_div(data.shape[1], 8)), np.uint64)
    words.view(np.uint8)[:, : data.shape[1]] = data
    words += _column_salts(words.shape[1])
    return _mix(_mix(words)).sum(1)


@cache
def _column_salts(count: int) -> Array:
    """Return a fixed random word for each column, so that a hash depends on the words' order."""
    return np.random.default_rng(0).integers(0, 2**64, count, np.uint64)
