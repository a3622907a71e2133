"""Finding equal things among millions. Digests propose, and a comparison decides."""

from collections.abc import Callable
from functools import cache

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from cggm._util.arrays import Array
from cggm._util.arrow import batches, take, utf8
from cggm.readers.genotypes.codes import as_copies, is_missing

_ODD = np.uint64(0x9E3779B97F4A7C15)
_FIRST_BYTES = np.array([(1 << 8 * count) - 1 for count in range(9)], np.uint64)


def find_repeats(
    digests: Array, equal: Callable[[Array, Array], Array], step: int
) -> tuple[Array, Array]:
    """The indices, rising, of things that equal an earlier one; and that of the first of each.

    `equal` compares the things at two lists of at most `step` indices.
    """
    later, first = _same_digest(digests)
    same = np.zeros(len(later), bool)
    doubtful = np.arange(len(later))
    while len(doubtful):
        for span in batches(len(doubtful), step):
            pairs = doubtful[span]
            same[pairs] = equal(later[pairs], first[pairs])
        # Those that shared a digest by chance may still equal each other.
        strays = doubtful[~same[doubtful]]
        again, earlier = _same_digest(digests[later[strays]])
        doubtful = strays[again]
        first[doubtful] = later[strays[earlier]]
    return later[same], first[same]


def _same_digest(digests: Array) -> tuple[Array, Array]:
    """By their high bits. The low ones carry the index, since `sort` is quicker than `argsort`."""
    low = np.uint64((1 << len(digests).bit_length()) - 1)
    keys = digests & ~low
    keys |= np.arange(len(keys), dtype=np.uint64)
    keys.sort()
    follows = np.zeros(len(keys), bool)
    follows[1:] = (keys[1:] ^ keys[:-1]) <= low
    shared = follows | np.roll(follows, -1)
    members, follows = (keys[shared] & low).astype(np.int64), follows[shared]
    del keys
    first = members[~follows][np.cumsum(~follows) - 1]
    members, first = members[follows], first[follows]
    rising = np.argsort(members)
    return members[rising], first[rising]


def _stirred(words: Array) -> Array:
    mixed = words * _ODD
    mixed ^= mixed >> np.uint64(32)
    return mixed


def repeated_texts(text: pa.ChunkedArray) -> tuple[Array, Array]:
    """As `find_repeats`. A hash table of the texts would take several times their memory."""

    def equal(these: Array, those: Array) -> Array:
        return pc.equal(take(text, these), take(text, those)).to_numpy()

    digests = [_text_digests(chunk) for chunk in text.chunks if len(chunk)]
    return find_repeats(np.concatenate([np.zeros(0, np.uint64), *digests]), equal, 1 << 17)


def _text_digests(text: pa.Array) -> Array:
    data, bounds = utf8(text)
    padded = np.concatenate([data, np.zeros(8, np.uint8)])
    word_at: Array = np.ndarray(len(data) + 1, "<u8", padded, strides=(1,))
    places, left = bounds[:-1].astype(np.intp), np.diff(bounds)
    digests, unfinished = left.astype(np.uint64), np.arange(len(text))
    while len(unfinished):
        words = word_at[places] & _FIRST_BYTES[np.minimum(left, 8)]
        digests[unfinished] = _stirred(_stirred(digests[unfinished]) + words)
        more = left > 8
        unfinished, places, left = unfinished[more], places[more] + 8, left[more] - 8
    return digests


def patterns(codes: Array) -> Array:
    """Rows that are equal for SNPs that are identical, or mirror images, once centred.

    Each is shifted to start at 0, and scaled by its first change. None may be constant.
    """
    rows, missing = np.arange(len(codes)), is_missing(codes)
    first_called = missing.argmin(1)
    if codes.itemsize == 2:
        copies = as_copies(codes)
        copies -= copies[rows, first_called, None]
        copies /= copies[rows, (np.abs(copies) > 0).argmax(1), None]
        copies += 0  # turns -0 into 0
        copies[missing] = np.inf
        return copies
    calls = codes.view(np.int8)
    shifted = calls - calls[rows, first_called, None]
    shifted *= ~missing
    shifted *= 2 // shifted[rows, (shifted != 0).argmax(1), None]  # so that halves are whole
    shifted += missing * np.int8(100)
    return shifted


def row_digests(rows: Array) -> Array:
    data = np.ascontiguousarray(rows).view(np.uint8)
    words = np.zeros((len(rows), -(-data.shape[1] // 8)), np.uint64)
    words.view(np.uint8)[:, : data.shape[1]] = data
    words += _keys(words.shape[1])
    return _stirred(_stirred(words)).sum(1)


@cache
def _keys(count: int) -> Array:
    return np.random.default_rng(0).integers(0, 2**64, count, np.uint64)
