"""A prepared study, and the folder that carries it from one job to the next."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq

from cggm._util.arrays import Array
from cggm._util.arrow import load_batches, release, save_tables
from cggm._util.files import PathLike, atomic_write, read_json, write_json
from cggm._util.frames import load_frame, save_frame
from cggm._util.records import as_plain, from_plain
from cggm.settings.definitions import Settings
from cggm.stats.mixed_model import MixedModel
from cggm.study.dropped import Dropped
from cggm.study.samples.matching import SampleIndex, sample_indexes
from cggm.study.variants.store import AdjustedGenotypes, GenotypeStore
from cggm.summary import Structure

GENOTYPES = "genotypes.bin"


@dataclass(frozen=True, slots=True)
class StudyInfo:
    samples: int
    snps: int
    genes: int
    covariates: list[str]
    dosages: bool
    sample_file: str  # the .fam or .psam, for messages
    settings: Settings  # only those that affect preparation
    structure: Structure | None
    heritability: float | None  # of the mixed model, if there is one
    unchecked: dict[str, str]  # why a flag could not be looked for
    inputs: dict[str, str] = field(default_factory=dict)  # each file's checksum
    warnings: list[str] = field(default_factory=list)

    @property
    def standardize(self) -> bool:
        return self.settings.adjust.standardize


def save_study(
    folder: Path,
    about: StudyInfo,
    frames: dict[str, pd.DataFrame],
    arrays: dict[str, Any],
    dropped: Dropped,
) -> None:
    """The genotypes are there already."""
    for name, frame in frames.items():
        save = _save_snps if name == "snps" else save_frame
        save(frame, folder / f"{name}.parquet")
    dropped.save(folder / "dropped.parquet")
    with atomic_write(folder / "arrays.npz") as temporary, temporary.open("wb") as file:
        np.savez(file, **arrays)
    write_json(folder / "study.json", as_plain(about), indent=1)


def _save_snps(snps: pd.DataFrame, path: Path) -> None:
    """Without pandas' notes, so that its compact columns are read back as ordinary ones."""
    columns = {name: pa.array(snps[name]) for name in snps}
    table = pa.table(columns | {"contig": columns["contig"].cast(pa.int64())})
    save_tables([table], table.schema, path)


class Study:
    """Parts are read when first used, so a refit never loads the SNPs' names.

    `snps` and `dropped` may hold millions of Python strings. Jobs use the leaner ways to them.
    """

    def __init__(self, folder: PathLike) -> None:
        self.folder = Path(folder)
        self.info = from_plain(StudyInfo, read_json(self.folder / "study.json"))

    def array(self, name: str) -> Array:
        with np.load(self.folder / "arrays.npz") as arrays:
            return arrays[name]

    def frame(self, name: str) -> pd.DataFrame:
        return load_frame(self.folder / f"{name}.parquet")

    @cached_property
    def genes(self) -> pd.DataFrame:
        return self.frame("genes")

    @cached_property
    def snps(self) -> pd.DataFrame:
        return self.frame("snps")

    @cached_property
    def dropped(self) -> pd.DataFrame:
        return self.frame("dropped")

    @cached_property
    def snp_positions(self) -> pd.DataFrame:
        """Where every SNP is: those columns of `snps`, with `chrom` and `key` as categories."""
        columns = ["chrom", "key", "contig", "position", "unplaced"]
        with (self.folder / "snps.parquet").open("rb") as file:
            table = pq.ParquetFile(file, read_dictionary=columns[:2]).read(columns, False)
        places = table.to_pandas(use_threads=False)
        del table
        release()
        return places

    @cached_property
    def snp_sd(self) -> Array:
        return self.array("snp_sd")

    def snps_at(self, indices: Array) -> pd.DataFrame:
        """These rows of `snps`, numbered afresh."""
        distinct, repeats = np.unique(np.asarray(indices, np.int64), return_inverse=True)
        parts, top = [], 0
        for batch in load_batches(self.folder / "snps.parquet"):
            start, stop = np.searchsorted(distinct, [top, top + len(batch)])
            parts.append(batch.take(distinct[start:stop] - top))
            top += len(batch)
        return pa.Table.from_batches(parts).take(repeats).to_pandas()

    def snp_names(self) -> Iterator[list[str]]:
        """A batch at a time."""
        for batch in load_batches(self.folder / "snps.parquet", ["snp"]):
            yield batch["snp"].to_numpy(zero_copy_only=False).tolist()

    def dropped_batches(self) -> Iterator[pa.RecordBatch]:
        return load_batches(self.folder / "dropped.parquet")

    @cached_property
    def store(self) -> GenotypeStore:
        shape = self.info.samples, self.info.dosages
        return GenotypeStore.open(
            self.folder / GENOTYPES, *shape, self.array("rows"), self.array("means")
        )

    @cached_property
    def sample_indexes(self) -> tuple[SampleIndex, SampleIndex]:
        """Every genotyped individual, for matching further tables to."""
        sample_map = self.info.settings.sample_map
        return sample_indexes(self.frame("genotyped"), self.info.sample_file, sample_map)

    def mixed_model(self) -> MixedModel | None:
        if self.info.heritability is None:
            return None
        parts = self.array("kinship_eigenvectors"), self.array("kinship_eigenvalues")
        return MixedModel(*parts, self.info.heritability)

    def genotypes(self) -> AdjustedGenotypes:
        adjustment = self.array("basis"), self.snp_sd, self.info.standardize
        mixed = self.mixed_model()
        return AdjustedGenotypes(self.store, *adjustment, mixed.whitening() if mixed else None)
