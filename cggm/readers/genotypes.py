"""One or more filesets, read as one set of genotypes."""

import logging
from collections.abc import Iterator

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from cggm.errors import InputError
from cggm.filesets import Fileset
from cggm.readers import limits
from cggm.readers.orientation import few
from cggm.readers.plink import Plink1
from cggm.readers.plink2 import Plink2

log = logging.getLogger(__name__)

_CHUNK_CELLS = 2_000_000


class Genotypes:
    """Opening reads only the samples, so that a mistake in IDs shows before anything is decoded."""

    def __init__(self, filesets: list[Fileset]) -> None:
        self._parts = [(Plink1 if f.calls.suffix == ".bed" else Plink2)(*f) for f in filesets]
        self.path = filesets[0].samples
        self.dosages = any(part.dosages for part in self._parts)
        self._sizes: list[int] = []

        # Tools rewrite family IDs freely, so those count only where individual IDs repeat.
        plain = all(part.samples.iid.is_unique for part in self._parts)
        keys = [
            pd.Index(p.samples.iid if plain else p.samples.fid + " " + p.samples.iid)
            for p in self._parts
        ]
        common = keys[0]
        for files, names in zip(filesets, keys, strict=True):
            if not names.is_unique:
                raise InputError(
                    f"{files.samples}: sample {names[names.duplicated()][0]!r} is repeated, "
                    "family ID and all. Rename or remove one."
                )
            if not common.isin(names).any():
                raise InputError(
                    f"{files.samples} has {few(list(names))}, and no sample of {self.path}, "
                    f"which has {few(list(common))}. Filesets must hold the same samples; "
                    "merge cohorts with PLINK."
                )
            common = common[common.isin(names)]
        self._columns = [names.get_indexer(common) for names in keys]
        self.samples = self._parts[0].samples.iloc[self._columns[0]].reset_index(drop=True)
        self.incomplete = sorted({name for names in keys for name in names.difference(common)})
        if self.incomplete:
            log.warning(
                f"genotypes: {len(self.incomplete):,} samples are not in every fileset, and were "
                f"dropped: {few(self.incomplete)}."
            )

    def variants(self) -> pd.DataFrame:
        frames = [part.variants() for part in self._parts]
        self._sizes = [len(frame) for frame in frames]
        limits.refuse_above(sum(self._sizes), limits.SNPS, "SNPs", "genotypes")
        return pd.concat(frames, ignore_index=True)

    def decode(
        self, wanted: NDArray[np.bool_], samples: NDArray[np.int64]
    ) -> Iterator[NDArray[np.float32]]:
        """Copies of the effect allele, as chunks of the wanted variants × these samples."""
        masks = np.split(wanted, np.cumsum(self._sizes)[:-1])
        for part, mask, columns in zip(self._parts, masks, self._columns, strict=True):
            for chunk in part.decode(mask, max(1, _CHUNK_CELLS // len(part.samples))):
                yield chunk.take(columns[samples], axis=1)
