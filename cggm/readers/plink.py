"""PLINK 1 filesets. The only module that knows pandas-plink."""

from collections.abc import Iterator
from importlib.util import find_spec
from pathlib import Path

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from cggm.errors import InputError
from cggm.readers.listings import read_samples, read_variants
from cggm.readers.plink2 import open_calls, read_chunks
from cggm.readers.text import first_bytes


class Plink1:
    dosages = False

    def __init__(self, calls: Path, variants: Path, samples: Path) -> None:
        self.path = calls
        self.samples = read_samples(samples)
        self._variants = variants
        magic = first_bytes(calls, 3)
        if magic != b"\x6c\x1b\x01":
            what = "an old, sample-major" if magic == b"\x6c\x1b\x00" else "not a PLINK 1"
            raise InputError(
                f"{calls}: {what} .bed file (it starts with bytes {magic.hex(' ')}). "
                "Write it again with plink --make-bed."
            )

    def variants(self) -> pd.DataFrame:
        """Column 5 is the allele counted."""
        variants = read_variants(self._variants)
        size, expected = self.path.stat().st_size, 3 + len(variants) * -(-len(self.samples) // 4)
        if size != expected:
            raise InputError(
                f"{self.path}: {size:,} bytes, but {len(variants):,} SNPs and "
                f"{len(self.samples):,} samples need {expected:,}. It is cut short, or the .bim or "
                ".fam is another fileset's. Copy all three again."
            )
        return variants

    def decode(self, wanted: NDArray[np.bool_], step: int) -> Iterator[NDArray[np.float32]]:
        """The wanted variants, in file order, as chunks of variants × samples; NaN is missing."""
        # pandas-plink needs numpy 1, so it is not installed past Python 3.12.
        decoder = self._with_pandas_plink if find_spec("pandas_plink") else self._with_pgenlib
        return decoder(wanted, step)

    def _with_pgenlib(self, wanted: NDArray[np.bool_], step: int) -> Iterator[NDArray[np.float32]]:
        with open_calls(self.path, len(self.samples), len(wanted)) as reader:
            yield from read_chunks(reader, wanted, step)

    def _with_pandas_plink(
        self, wanted: NDArray[np.bool_], step: int
    ) -> Iterator[NDArray[np.float32]]:
        # The public readers would parse the .bim and .fam again, and stumble on IDs such as NA.
        from pandas_plink._allele import Allele
        from pandas_plink._bed_read import read_bed

        n = len(self.samples)
        # Chunks must span all samples: others are decoded wrongly, without an error.
        calls = read_bed(str(self.path), len(wanted), n, step, n, Allele.a0)
        for block, top in enumerate(range(0, len(wanted), step)):
            if wanted[top : top + step].any():
                yield calls.blocks[block].compute(scheduler="synchronous")[wanted[top : top + step]]
