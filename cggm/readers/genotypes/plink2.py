"""PLINK 2 filesets (.pgen, .pvar, .psam), read through pgenlib."""

import os
from collections.abc import Iterator
from contextlib import AbstractContextManager, contextmanager
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from cggm._util.arrays import Array
from cggm.errors import InputError
from cggm.readers.genotypes.codes import (
    DOSAGE_UNIT,
    AlleleCounts,
    VariantFilter,
    select_samples,
    tally,
)
from cggm.readers.genotypes.plink_text import read_samples
from cggm.readers.genotypes.variants import read_variants
from cggm.readers.text.lines import first_bytes

_MAGIC = b"\x6c\x1b"
_HEADER_BYTES = 12
# Storage modes, in the byte after the magic number.
_FIXED_WIDTH_CALL_MODES = (b"\x01", b"\x02")
_VARIABLE_WIDTH_MODE = b"\x10"


class Plink2:
    """A reader of one PLINK 2 fileset. Call `variants` before `screen`."""

    dosages = True  # the format can hold dosages; `fractional` says whether this file may

    def __init__(self, calls: Path, variants: Path, samples: Path) -> None:
        self.path, self._variants = calls, variants
        self.samples = read_samples(samples)
        if first_bytes(calls, len(_MAGIC)) != _MAGIC:
            raise InputError(f"{calls}: not a .pgen file. Write it again with plink2 --make-pgen.")
        self.fractional = _may_hold_dosages(first_bytes(calls, _HEADER_BYTES))

    def variants(self) -> pa.Table:
        """Read the .pvar. The effect allele is ALT, a comma-separated list if multiallelic."""
        variants = read_variants(self._variants)
        commas = pc.count_substring(variants["effect_allele"], ",").to_numpy()
        self._variant_count, self._allele_offsets = len(variants), None
        if commas.any():
            self._allele_offsets = np.zeros(len(variants) + 1, np.uintp)
            np.cumsum(commas + 2, dtype=np.uintp, out=self._allele_offsets[1:])
        with self._opened():  # checks the counts against the file's header
            return variants

    def screen(
        self, wanted: Array, columns: Array, step: int, passes: VariantFilter
    ) -> Iterator[tuple[AlleleCounts, Array]]:
        """Yield chunks as `Genotypes.screen` does, reading `step` variants at a time."""
        read = _read_dosages if self.fractional else read_calls
        with self._opened() as reader:
            for start in range(0, len(wanted), step):
                chosen = start + np.flatnonzero(wanted[start : start + step])
                if len(chosen):
                    codes = select_samples(read(reader, chosen), columns)
                    counts = tally(codes)
                    yield counts, codes[passes(counts)]

    def allele_calls(self, variants: Array, alleles: Array) -> Array:
        """Read the hard calls of one allele of each multiallelic variant, in all samples."""
        calls = np.empty((len(variants), len(self.samples)), np.int8)
        with self._opened() as reader:
            for row, variant, allele in zip(calls, variants, alleles, strict=True):
                reader.read(variant, row, allele)
        return (calls | calls >> 7).view(np.uint8)

    def _opened(self) -> AbstractContextManager[Any]:
        return open_calls(self.path, len(self.samples), self._variant_count, self._allele_offsets)


def _may_hold_dosages(header: bytes) -> bool:
    """Return whether the header of a .pgen allows dosages, rather than only hard calls."""
    mode = header[2:3]
    # A record type of four bits has no room for the flags that mark dosages.
    four_bit_types = (
        mode == _VARIABLE_WIDTH_MODE and len(header) == _HEADER_BYTES and header[-1] & 0x0F < 4
    )
    return not (mode in _FIXED_WIDTH_CALL_MODES or four_bit_types)


@contextmanager
def open_calls(
    path: Path, samples: int, variants: int, offsets: NDArray[np.uintp] | None = None
) -> Iterator[Any]:
    """Open a .pgen or a .bed with pgenlib, turning its errors into InputError.

    `offsets` gives each variant's first allele index, and is needed only if some are multiallelic.
    In a .bed, pgenlib counts the allele in column 5 of the .bim.
    """
    import pgenlib

    try:
        with pgenlib.PgenReader(
            os.fsencode(path),
            raw_sample_ct=samples,
            variant_ct=variants,
            allele_idx_offsets=offsets,
        ) as reader:
            yield reader
    except RuntimeError as error:
        lists = ".bim or .fam" if path.suffix == ".bed" else ".pvar or .psam"
        raise InputError(
            f"{path}: damaged, or its {lists} is another fileset's "
            f"({' '.join(str(error).split())}). Copy all three again."
        ) from None


def read_calls(reader: Any, indices: Array) -> Array:
    """Read the hard calls of these variants, as codes (variants × all samples)."""
    calls = np.empty((len(indices), reader.get_raw_sample_ct()), np.int8)
    if len(indices):
        reader.read_list(indices.astype(np.uint32), calls)
    calls |= calls >> 7  # missing is −9, and this sets all of its bits
    return calls.view(np.uint8)


def _read_dosages(reader: Any, indices: Array) -> Array:
    """Read the dosages of these variants, as codes (variants × all samples)."""
    copies = np.empty((len(indices), reader.get_raw_sample_ct()), np.float32)
    reader.read_dosages_list(indices.astype(np.uint32), copies)
    copies *= DOSAGE_UNIT
    units = copies.astype(np.int32)
    units |= units >> 31  # missing is negative, and this sets all of its bits
    return units.astype(np.uint16)
