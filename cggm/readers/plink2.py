"""PLINK 2 filesets, through pgenlib."""

import os
from collections.abc import Iterator
from contextlib import AbstractContextManager, contextmanager
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from cggm.errors import InputError
from cggm.readers.listings import read_samples, read_variants
from cggm.readers.text import first_bytes


class Plink2:
    dosages = True

    def __init__(self, calls: Path, variants: Path, samples: Path) -> None:
        self.path, self._variants = calls, variants
        self.samples = read_samples(samples)
        if first_bytes(calls, 2) != b"\x6c\x1b":
            raise InputError(f"{calls}: not a .pgen file. Write it again with plink2 --make-pgen.")

    def variants(self) -> pd.DataFrame:
        """ALT is the allele counted. A multiallelic site has several, with commas between."""
        variants = read_variants(self._variants)
        alleles = [2 + alt.count(",") for alt in variants.effect_allele.tolist()]
        self._offsets = np.cumsum([0, *alleles]).astype(np.uintp)
        with self._opened():  # checks the counts against the file's header
            return variants

    def decode(self, wanted: NDArray[np.bool_], step: int) -> Iterator[NDArray[np.float32]]:
        """The wanted variants, in file order, as chunks of variants × samples; NaN is missing."""
        with self._opened() as reader:
            yield from read_chunks(reader, wanted, step)

    def _opened(self) -> AbstractContextManager[Any]:
        count = len(self._offsets) - 1
        multiallelic = self._offsets[-1] > 2 * count
        offsets = self._offsets if multiallelic else None
        return open_calls(self.path, len(self.samples), count, offsets)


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


def read_chunks(reader: Any, wanted: NDArray[np.bool_], step: int) -> Iterator[NDArray[np.float32]]:
    indices = np.flatnonzero(wanted).astype(np.uint32)
    for top in range(0, len(indices), step):
        chosen = indices[top : top + step]
        chunk = np.empty((len(chosen), reader.get_raw_sample_ct()), np.float32)
        reader.read_dosages_list(chosen, chunk)
        chunk[chunk < 0] = np.nan
        yield chunk
