"""One or more PLINK filesets, such as one per chromosome, read as one set of genotypes."""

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
from cggm.readers.genotypes.codes import AlleleCounts, VariantFilter, as_copies, as_dosages, tally
from cggm.readers.genotypes.plink1 import Plink1
from cggm.readers.genotypes.plink2 import Plink2
from cggm.settings.filesets import Fileset

log = logging.getLogger(__name__)

_CHUNK_CELLS = 1_000_000  # genotypes decoded at a time


def _open_fileset(files: Fileset) -> Plink1 | Plink2:
    reader = Plink1 if files.calls.suffix == ".bed" else Plink2
    return reader(calls=files.calls, variants=files.variants, samples=files.samples)


def _screen(
    reader: Plink1 | Plink2, wanted: Array, columns: Array, step: int, passes: VariantFilter
) -> Iterator[tuple[AlleleCounts, Array]]:
    """The reader's own `screen`, but for `columns` that may repeat."""
    distinct, repeats = np.unique(columns, return_inverse=True)
    if len(distinct) == len(columns):
        yield from reader.screen(wanted, columns, step, passes)
        return
    for _, codes in reader.screen(wanted, distinct, step, lambda counts: counts.missing >= 0):
        codes = codes.take(repeats, axis=1)
        counts = tally(codes)
        yield counts, codes[passes(counts)]


def _joined(samples: pd.DataFrame, columns: list[str]) -> pd.Index:
    """Each sample's IDs in these columns as one text, less an SID of 0, which is none."""
    ids = samples[columns[0]]
    for column in columns[1:]:
        ids = ids + (" " + samples[column]).mask((column == "sid") & (samples[column] == "0"), "")
    return pd.Index(ids)


class Genotypes:
    """The genotypes of the samples that are in every fileset.

    `samples` has their fid, iid, sid, sex, `source` and `replicate`. `incomplete` lists the IDs
    that some fileset lacks. `dosages` says whether any fileset is a .pgen. Opening reads only the
    samples, so that a mistake in IDs shows before anything is decoded. Call `variants` before
    `screen` or `decode`.
    """

    def __init__(self, filesets: list[Fileset]) -> None:
        self._readers = [_open_fileset(files) for files in filesets]
        self.path = filesets[0].samples
        self.dosages = any(reader.dosages for reader in self._readers)
        self._fractional = any(reader.fractional for reader in self._readers)
        self._variant_counts: list[int] = []

        # Tools rewrite family IDs freely, so those count only where individual IDs repeat.
        for columns in (["iid"], ["fid", "iid"], ["fid", "iid", "sid"]):
            keys = [_joined(reader.samples, columns) for reader in self._readers]
            if all(names.is_unique for names in keys):
                break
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
        self.samples = self._readers[0].samples.iloc[self._columns[0]].reset_index(drop=True)
        self.samples = self.samples.assign(source=np.arange(len(common)), replicate="")
        self.incomplete = sorted({name for names in keys for name in names.difference(common)})
        if self.incomplete:
            log.warning(
                f"genotypes: {len(self.incomplete):,} samples are not in every fileset, and were "
                f"dropped: {first_few(self.incomplete)}."
            )

    def replicate(self, names: dict[int, list[str]]) -> None:
        """Let each of these samples stand for several individuals, such as animals of one strain.

        The first keeps the sample's row, and the others are added. Each has its name in
        `replicate`, and that row in `source`.
        """
        added = [(source, name) for source, listed in names.items() for name in listed[1:]]
        rows = [*range(len(self.samples)), *(source for source, _ in added)]
        first = [names.get(source, [""])[0] for source in range(len(self.samples))]
        self.samples = self.samples.iloc[rows].reset_index(drop=True)
        self.samples["replicate"] = [*first, *(name for _, name in added)]

    def variants(self) -> pd.DataFrame:
        """Read the variants of all filesets: snp, chrom, position, effect_allele, other_allele.

        There may be millions, so strings stay in Arrow columns and `chrom` is categorical.
        """
        tables = [reader.variants() for reader in self._readers]
        self._variant_counts = [len(table) for table in tables]
        limits.refuse_above(sum(self._variant_counts), limits.SNPS, "SNPs", "genotypes")
        in_arrow = {pa.string(): pd.ArrowDtype(pa.string())}
        return pa.concat_tables(tables).to_pandas(types_mapper=in_arrow.get, use_threads=False)

    def screen(
        self, wanted: Array, samples: Array, passes: VariantFilter
    ) -> Iterator[tuple[AlleleCounts, Array]]:
        """Yield, by chunks of wanted variants, the counts of all and the codes of those that pass.

        `wanted` is a mask over `variants()`, and `samples` indexes `self.samples`. The codes are
        variants × samples, and have the same type in every chunk.
        """
        masks = np.split(wanted, np.cumsum(self._variant_counts)[:-1])
        sources = self.samples.source.to_numpy()[samples]
        for reader, mask, columns in zip(self._readers, masks, self._columns, strict=True):
            step = max(1, _CHUNK_CELLS // len(reader.samples))
            for counts, codes in _screen(reader, mask, columns[sources], step, passes):
                yield counts, as_dosages(codes) if self._fractional else codes

    def decode(self, wanted: Array, samples: Array) -> Iterator[NDArray[np.float32]]:
        """Yield copies of the effect allele, in chunks of wanted variants × these samples."""
        for _, codes in self.screen(wanted, samples, lambda counts: counts.missing >= 0):
            yield as_copies(codes)

    def copies(self, variants: Array, samples: Array, alleles: Array | None = None) -> Array:
        """Return the copies at these variants, which may be in any order and may repeat.

        At a multiallelic site, `alleles` says which alternative allele to count, from 1.
        """
        copies = np.empty((len(variants), len(samples)), np.float32)
        alleles = np.zeros(len(variants), int) if alleles is None else alleles
        distinct, order = np.unique(variants[alleles == 0], return_inverse=True)
        if len(distinct):
            wanted = np.zeros(sum(self._variant_counts), bool)
            wanted[distinct] = True
            copies[alleles == 0] = np.vstack(list(self.decode(wanted, samples)))[order]
        sources, first = self.samples.source.to_numpy()[samples], 0
        for reader, count, columns in zip(
            self._readers, self._variant_counts, self._columns, strict=True
        ):
            is_here = (alleles > 0) & (first <= variants) & (variants < first + count)
            if is_here.any():
                calls = reader.allele_calls(variants[is_here] - first, alleles[is_here])
                copies[is_here] = as_copies(calls[:, columns[sources]])
            first += count
        return copies
