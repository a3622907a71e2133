"""PLINK 2 filesets, through pgenlib."""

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
from cggm.readers.genotypes.codes import DOSAGE_UNIT, Filter, Tally, of_samples, tally
from cggm.readers.genotypes.metadata import read_samples
from cggm.readers.genotypes.variants import read_variants
from cggm.readers.text.lines import first_bytes


class Plink2:
    dosages = True

    def __init__(self, calls: Path, variants: Path, samples: Path) -> None:
        self.path, self._variants = calls, variants
        self.samples = read_samples(samples)
        if first_bytes(calls, 2) != b"\x6c\x1b":
            raise InputError(f"{calls}: not a .pgen file. Write it again with plink2 --make-pgen.")
        self.fractional = _may_hold_dosages(first_bytes(calls, 12))

    def variants(self) -> pa.Table:
        """ALT is the allele counted. A multiallelic site has several, with commas between."""
        variants = read_variants(self._variants)
        commas = pc.count_substring(variants["effect_allele"], ",").to_numpy()
        self._count, self._offsets = len(variants), None
        if commas.any():
            self._offsets = np.zeros(len(variants) + 1, np.uintp)
            np.cumsum(commas + 2, dtype=np.uintp, out=self._offsets[1:])
        with self._opened():  # checks the counts against the file's header
            return variants

    def screen(
        self, wanted: Array, columns: Array, step: int, passes: Filter
    ) -> Iterator[tuple[Tally, Array]]:
        read = _read_dosages if self.fractional else read_calls
        with self._opened() as reader:
            for top in range(0, len(wanted), step):
                chosen = top + np.flatnonzero(wanted[top : top + step])
                if len(chosen):
                    codes = of_samples(read(reader, chosen), columns)
                    counts = tally(codes)
                    yield counts, codes[passes(counts)]

    def _opened(self) -> AbstractContextManager[Any]:
        return open_calls(self.path, len(self.samples), self._count, self._offsets)


def _may_hold_dosages(header: bytes) -> bool:
    """Not in the fixed-width modes for calls, nor where a record's type has only four bits."""
    mode = header[2:3]
    short_types = mode == b"\x10" and len(header) == 12 and header[11] & 0x0F < 4
    return not (mode in (b"\x01", b"\x02") or short_types)


@contextmanager
def open_calls(
    path: Path, samples: int, variants: int, offsets: NDArray[np.uintp] | None = None
) -> Iterator[Any]:
    """pgenlib's reader of a .pgen, or of a .bed, where it counts the allele in column 5."""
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
    calls = np.empty((len(indices), reader.get_raw_sample_ct()), np.int8)
    if len(indices):
        reader.read_list(indices.astype(np.uint32), calls)
    calls |= calls >> 7  # missing is −9, and this sets all of its bits
    return calls.view(np.uint8)


def _read_dosages(reader: Any, indices: Array) -> Array:
    copies = np.empty((len(indices), reader.get_raw_sample_ct()), np.float32)
    reader.read_dosages_list(indices.astype(np.uint32), copies)
    copies *= DOSAGE_UNIT
    units = copies.astype(np.int32)
    units |= units >> 31  # as for calls
    return units.astype(np.uint16)
