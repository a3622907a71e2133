"""Genotypes as small integers, and the counts by which variants are filtered.

A call is one byte: the copies of the effect allele. A dosage is two, in units of `DOSAGE_UNIT`.
The type's largest value means missing.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from cggm._util.arrays import Array

DOSAGE_UNIT = 16384  # PLINK 2's own resolution, so nothing is lost

# A .bed byte's missing, heterozygous and zero calls, in three fields that one sum adds up.
_FIELD_BITS = 21  # more than limits.SAMPLES needs
_PAIRS = (np.arange(256)[:, None] >> np.arange(0, 8, 2)) & 3
_BYTE_COUNTS = np.array([0, 1, 1 << _FIELD_BITS, 1 << 2 * _FIELD_BITS], np.int64)[_PAIRS].sum(1)


class Tally(NamedTuple):
    """For each variant, over the chosen samples."""

    missing: Array
    copies: Array
    constant: Array


Filter = Callable[[Tally], Array]  # which variants pass


def is_missing(codes: Array) -> Array:
    return codes == np.iinfo(codes.dtype).max


def as_dosages(codes: Array) -> Array:
    if codes.itemsize == 2:
        return codes
    return np.where(is_missing(codes), np.uint16(0xFFFF), codes * np.uint16(DOSAGE_UNIT))


def as_copies(codes: Array) -> NDArray[np.float32]:
    """NaN is missing."""
    copies = codes.astype(np.float32)
    if codes.itemsize == 2:
        copies /= DOSAGE_UNIT
    copies[is_missing(codes)] = np.nan
    return copies


def tally(codes: Array) -> Tally:
    """`codes` is variants × samples."""
    blank, unit = np.iinfo(codes.dtype).max, DOSAGE_UNIT if codes.itemsize == 2 else 1
    missing = is_missing(codes).sum(1, dtype=np.int32).astype(np.int64)
    total = codes.sum(1, dtype=np.int64) - missing * blank
    # Missing is the largest code, so the least is a called one.
    constant = total == codes.min(1) * (codes.shape[1] - missing)
    return Tally(missing, total / unit, constant)


def packed_mask(columns: Array, width: int) -> Array:
    """The bits of these samples, in a .bed row of so many bytes."""
    chosen = np.zeros(4 * width, bool)
    chosen[columns] = True
    return np.packbits(np.repeat(chosen, 2), bitorder="little")


def tally_packed(rows: Array, mask: Array, n: int) -> Tally:
    """The same from a .bed's bytes, for the `n` samples in `mask`."""
    counts = np.take(_BYTE_COUNTS, rows & mask).sum(1)
    missing, ones, zeros = ((counts >> (_FIELD_BITS * k)) % (1 << _FIELD_BITS) for k in range(3))
    twos = n - missing - ones - zeros
    commonest = np.maximum(np.maximum(zeros, ones), twos)
    return Tally(missing, (ones + 2 * twos).astype(float), commonest == n - missing)


def of_samples(codes: Array, columns: Array) -> Array:
    whole = np.array_equal(columns, np.arange(codes.shape[1]))
    return codes if whole else codes.take(columns, axis=1)
