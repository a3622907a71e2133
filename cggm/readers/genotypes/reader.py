"""One or more filesets, read as one set of genotypes."""

import logging
from collections.abc import Iterator

import numpy as np
import pandas as pd
import pyarrow as pa
from numpy.typing import NDArray

from cggm._util.arrays import Array
from cggm._util.text import first_few
from cggm.errors import InputError
from cggm.readers import limits
from cggm.readers.genotypes.codes import Filter, Tally, as_copies, as_dosages
from cggm.readers.genotypes.plink1 import Plink1
from cggm.readers.genotypes.plink2 import Plink2
from cggm.settings.filesets import Fileset

log = logging.getLogger(__name__)

_CHUNK_CELLS = 1_000_000


class Genotypes:
    """Opening reads only the samples, so that a mistake in IDs shows before anything is decoded."""

    def __init__(self, filesets: list[Fileset]) -> None:
        self._parts = [(Plink1 if f.calls.suffix == ".bed" else Plink2)(*f) for f in filesets]
        self.path = filesets[0].samples
        self.dosages = any(part.dosages for part in self._parts)
        self._fractional = any(part.fractional for part in self._parts)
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
                    f"{files.samples} has {first_few(list(names))}, and no sample of {self.path}, "
                    f"which has {first_few(list(common))}. Filesets must hold the same samples; "
                    "merge cohorts with PLINK."
                )
            common = common[common.isin(names)]
        self._columns = [names.get_indexer(common) for names in keys]
        self.samples = self._parts[0].samples.iloc[self._columns[0]].reset_index(drop=True)
        self.incomplete = sorted({name for names in keys for name in names.difference(common)})
        if self.incomplete:
            log.warning(
                f"genotypes: {len(self.incomplete):,} samples are not in every fileset, and were "
                f"dropped: {first_few(self.incomplete)}."
            )

    def variants(self) -> pd.DataFrame:
        """Text stays in Arrow's columns, and `chrom` is a category: there may be millions."""
        tables = [part.variants() for part in self._parts]
        self._sizes = [len(table) for table in tables]
        limits.refuse_above(sum(self._sizes), limits.SNPS, "SNPs", "genotypes")
        in_arrow = {pa.string(): pd.ArrowDtype(pa.string())}
        return pa.concat_tables(tables).to_pandas(types_mapper=in_arrow.get, use_threads=False)

    def screen(
        self, wanted: Array, samples: Array, passes: Filter
    ) -> Iterator[tuple[Tally, Array]]:
        """Chunks of the wanted variants: the counts of all, and the codes of those that pass.

        The codes are variants × these samples, and of one type throughout.
        """
        masks = np.split(wanted, np.cumsum(self._sizes)[:-1])
        for part, mask, columns in zip(self._parts, masks, self._columns, strict=True):
            step = max(1, _CHUNK_CELLS // len(part.samples))
            for counts, codes in part.screen(mask, columns[samples], step, passes):
                yield counts, as_dosages(codes) if self._fractional else codes

    def decode(self, wanted: Array, samples: Array) -> Iterator[NDArray[np.float32]]:
        """Copies of the effect allele, as chunks of the wanted variants × these samples."""
        for _, codes in self.screen(wanted, samples, lambda counts: counts.missing >= 0):
            yield as_copies(codes)
