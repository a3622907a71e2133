"""PLINK 1 filesets (.bed, .bim, .fam). This is the only module that uses pandas-plink."""

import math
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from importlib.util import find_spec
from pathlib import Path

import numpy as np
import pyarrow as pa

from cggm._util.arrays import Array
from cggm.errors import InputError
from cggm.readers.genotypes.codes import (
    CALLS_PER_BYTE,
    AlleleCounts,
    VariantFilter,
    packed_mask,
    select_samples,
    tally_packed,
)
from cggm.readers.genotypes.plink2 import open_calls, read_calls
from cggm.readers.genotypes.plink_text import read_samples
from cggm.readers.genotypes.variants import read_variants
from cggm.readers.text.lines import first_bytes

_MAGIC = b"\x6c\x1b\x01"  # the whole header of a variant-major .bed
_SAMPLE_MAJOR_MAGIC = b"\x6c\x1b\x00"


class Plink1:
    """A reader of one PLINK 1 fileset, with the same interface as `Plink2`."""

    dosages = False  # the format holds only hard calls
    fractional = False

    def __init__(self, calls: Path, variants: Path, samples: Path) -> None:
        self.path = calls
        self.samples = read_samples(samples)
        self._variants = variants
        self._row_bytes = math.ceil(len(self.samples) / CALLS_PER_BYTE)
        magic = first_bytes(calls, len(_MAGIC))
        if magic != _MAGIC:
            what = "an old, sample-major" if magic == _SAMPLE_MAJOR_MAGIC else "not a PLINK 1"
            raise InputError(
                f"{calls}: {what} .bed file (it starts with bytes {magic.hex(' ')}). "
                "Write it again with plink --make-bed."
            )

    def variants(self) -> pa.Table:
        """Read the .bim, and check the size of the .bed. The effect allele is in column 5."""
        variants = read_variants(self._variants)
        size = self.path.stat().st_size
        expected = len(_MAGIC) + len(variants) * self._row_bytes
        if size != expected:
            raise InputError(
                f"{self.path}: {size:,} bytes, but {len(variants):,} SNPs and "
                f"{len(self.samples):,} samples need {expected:,}. It is cut short, or the .bim or "
                ".fam is another fileset's. Copy all three again."
            )
        return variants

    def screen(
        self, wanted: Array, columns: Array, step: int, passes: VariantFilter
    ) -> Iterator[tuple[AlleleCounts, Array]]:
        """Yield chunks as `Genotypes.screen` does, reading `step` variants at a time.

        Alleles are counted on the packed bytes, so only the variants that pass are decoded.
        """
        width = self._row_bytes
        mask = packed_mask(columns, width)
        with self.path.open("rb") as file, self._decoder(len(wanted)) as decode:
            for start in range(0, len(wanted), step):
                chosen = np.flatnonzero(wanted[start : start + step])
                if not len(chosen):
                    continue
                first, last = int(chosen[0]), int(chosen[-1])
                file.seek(len(_MAGIC) + (start + first) * width)
                span = file.read((last - first + 1) * width)
                rows = np.frombuffer(span, np.uint8).reshape(-1, width).take(chosen - first, 0)
                counts = tally_packed(rows, mask, len(columns))
                kept = passes(counts)
                yield counts, select_samples(decode(start + chosen[kept], rows[kept]), columns)

    def allele_calls(self, variants: Array, alleles: Array) -> Array:
        """A .bed cannot tell a site's alternative alleles apart, so all their calls are missing."""
        return np.full((len(variants), len(self.samples)), 255, np.uint8)

    @contextmanager
    def _decoder(self, count: int) -> Iterator[Callable[[Array, Array], Array]]:
        """Yield a function that turns variants' indices and .bed rows into their calls."""
        # pandas-plink needs numpy 1, so it is not installed past Python 3.12.
        if find_spec("pandas_plink"):
            yield lambda _, rows: _decode_with_pandas_plink(rows, len(self.samples))
        else:
            with open_calls(self.path, len(self.samples), count) as reader:
                yield lambda indices, _: read_calls(reader, indices)


def _decode_with_pandas_plink(rows: Array, n: int) -> Array:
    """Decode .bed rows (variants × bytes) into hard calls (variants × `n` samples)."""
    # The public readers would parse the .bim and .fam again, and give floats.
    from pandas_plink.bed_reader import ffi, lib

    calls = np.empty((len(rows), n), np.uint8)
    source = ffi.from_buffer("uint8_t[]", np.ascontiguousarray(rows))
    target = ffi.from_buffer("uint8_t[]", calls)
    # Chunks must span all samples: others are decoded wrongly, without an error.
    lib.read_bed_chunk(source, len(rows), n, 0, 0, len(rows), n, target, [n, 1])
    # It counts the other allele, with 3 for missing, which this wraps round to 255.
    return np.subtract(np.uint8(2), calls, out=calls)
