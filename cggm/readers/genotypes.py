"""One or more filesets, read as one set of genotypes."""

from collections.abc import Iterator

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from cggm.filesets import Fileset
from cggm.readers.plink import Plink1

_CHUNK_CELLS = 2_000_000


class Genotypes:
    """Opening reads only the samples, so that a mistake in IDs shows before anything is decoded."""

    def __init__(self, filesets: list[Fileset]) -> None:
        self._parts = [Plink1(*files) for files in filesets]
        self.path = filesets[0].samples
        self.dosages = any(part.dosages for part in self._parts)
        self.samples = self._parts[0].samples
        self._sizes: list[int] = []

    def variants(self) -> pd.DataFrame:
        frames = [part.variants() for part in self._parts]
        self._sizes = [len(frame) for frame in frames]
        return pd.concat(frames, ignore_index=True)

    def decode(
        self, wanted: NDArray[np.bool_], samples: NDArray[np.int64]
    ) -> Iterator[NDArray[np.float32]]:
        """Copies of the effect allele, as chunks of the wanted variants × these samples."""
        masks = np.split(wanted, np.cumsum(self._sizes)[:-1])
        for part, mask in zip(self._parts, masks, strict=True):
            for chunk in part.decode(mask, max(1, _CHUNK_CELLS // len(part.samples))):
                yield chunk.take(samples, axis=1)
