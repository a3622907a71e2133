"""Integer codes for genotypes, and the allele counts by which variants are filtered.

A hard call is a uint8: the copies of the effect allele. A dosage is a uint16: the copies times
`DOSAGE_UNIT`. In both, the type's largest value means missing.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from cggm._util.arrays import Array

DOSAGE_UNIT = 16384  # PLINK 2's own resolution, so nothing is lost
_MISSING_DOSAGE = np.uint16(0xFFFF)
CALLS_PER_BYTE = 4  # in a .bed file

# For each possible .bed byte, its numbers of missing, heterozygous and zero-copy calls. They are
# packed as three bit fields of one integer, so that a single sum adds up all three.
_FIELD_BITS = 21  # more than limits.SAMPLES needs
_BIT_PAIRS = (np.arange(256)[:, None] >> np.arange(0, 8, 2)) & 3
_BYTE_COUNTS = np.array([0, 1, 1 << _FIELD_BITS, 1 << 2 * _FIELD_BITS], np.int64)[_BIT_PAIRS].sum(1)


class AlleleCounts(NamedTuple):
    """Counts for each variant, over the chosen samples."""

    missing: Array  # the number of samples without a call
    copies: Array  # the total copies of the effect allele
    constant: Array  # whether all called samples have the same genotype


VariantFilter = Callable[[AlleleCounts], Array]  # returns a mask of the variants that pass


def is_missing(codes: Array) -> Array:
    return codes == np.iinfo(codes.dtype).max


def as_dosages(codes: Array) -> Array:
    """Convert hard calls to dosage codes. Dosage codes are returned as they are."""
    if codes.itemsize == 2:
        return codes
    return np.where(is_missing(codes), _MISSING_DOSAGE, codes * np.uint16(DOSAGE_UNIT))


def as_copies(codes: Array) -> NDArray[np.float32]:
    """Convert codes to copies of the effect allele, from 0 to 2, with NaN for missing."""
    copies = codes.astype(np.float32)
    if codes.itemsize == 2:
        copies /= DOSAGE_UNIT
    copies[is_missing(codes)] = np.nan
    return copies


def tally(codes: Array) -> AlleleCounts:
    """Count the alleles and missing calls in `codes` (variants × samples)."""
    missing_code, unit = np.iinfo(codes.dtype).max, DOSAGE_UNIT if codes.itemsize == 2 else 1
    missing = is_missing(codes).sum(1, dtype=np.int32).astype(np.int64)
    total = codes.sum(1, dtype=np.int64) - missing * missing_code
    # Missing is the largest code, so the least is a called one.
    constant = total == codes.min(1) * (codes.shape[1] - missing)
    return AlleleCounts(missing=missing, copies=total / unit, constant=constant)


def packed_mask(columns: Array, width: int) -> Array:
    """Return the bit mask that selects these samples from a .bed row of `width` bytes."""
    chosen = np.zeros(CALLS_PER_BYTE * width, bool)
    chosen[columns] = True
    return np.packbits(np.repeat(chosen, 2), bitorder="little")


def tally_packed(rows: Array, mask: Array, n: int) -> AlleleCounts:
    """Count as `tally` does, on raw .bed rows (variants × bytes), for the `n` samples in `mask`."""
    counts = np.take(_BYTE_COUNTS, rows & mask).sum(1)
    missing, ones, zeros = ((counts >> (_FIELD_BITS * k)) % (1 << _FIELD_BITS) for k in range(3))
    twos = n - missing - ones - zeros
    commonest = np.maximum(np.maximum(zeros, ones), twos)
    copies = (ones + 2 * twos).astype(float)
    return AlleleCounts(missing=missing, copies=copies, constant=commonest == n - missing)


def select_samples(codes: Array, columns: Array) -> Array:
    """Return these columns of `codes` (variants × samples), without a copy if that is all."""
    whole = np.array_equal(columns, np.arange(codes.shape[1]))
    return codes if whole else codes.take(columns, axis=1)
