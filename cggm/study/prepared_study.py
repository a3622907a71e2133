"""The prepared study on disk: `save_study` writes its folder, and `Study` reads it."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, field, replace
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.parquet as pq

from cggm._util.account import Account, already_reported
from cggm._util.arrays import Array
from cggm._util.arrow import load_batches, open_for_arrow, release_memory, write_parquet
from cggm._util.files import PathLike, read_json, write_json
from cggm._util.frames import load_frame, save_frame
from cggm._util.npz import read_array, write_npz
from cggm._util.records import as_plain, from_plain
from cggm.settings.fields import AUTO, Auto
from cggm.settings.for_jobs import StudySettings
from cggm.stats.mixed_model import MixedModel
from cggm.stats.residuals import residualize
from cggm.study.dropped import DROPPED_SCHEMA, Dropped
from cggm.study.files import ARRAYS, GENOTYPES, INFO, PROXIES
from cggm.study.linkage import Linkage
from cggm.study.places import Places
from cggm.study.samples.matching import SampleIndex, sample_indexes
from cggm.study.variants.listing import placed_variants
from cggm.study.variants.proxies import load_proxies, load_proxy_places
from cggm.study.variants.store import AdjustedGenotypes, GenotypeStore
from cggm.summary import PopulationStructure


@dataclass(frozen=True, slots=True)
class StudyInfo:
    """The sizes, settings and warnings of a prepared study, saved as study.json."""

    samples: int
    snps: int
    genes: int
    covariates: list[str]
    dosages: bool  # whether the genotypes are stored as dosages rather than hard calls
    sample_file: str  # the .fam or .psam, for messages
    settings: StudySettings  # with `relatedness` decided
    structure: PopulationStructure | None
    heritability: float | None  # of the mixed model, if there is one
    ancestry_components: int  # that stand in for it in a study that is too large
    replicates: int  # samples that share an earlier one's genotypes, by the sample map
    linkage: Linkage
    unchecked: dict[str, str]  # for each QC flag whose check was skipped, the reason
    account: Account  # of how the inputs were read
    inputs: dict[str, str] = field(default_factory=dict)  # each file's checksum
    warnings: list[str] = field(default_factory=list)

    @property
    def standardize(self) -> bool:
        return self.settings.adjust.standardize


def save_study(
    folder: Path,
    info: StudyInfo,
    frames: dict[str, pd.DataFrame],
    arrays: dict[str, Any],
    dropped: Dropped,
) -> None:
    """Write a prepared study to `folder`, but for the files that `select_snps` has written."""
    for name, frame in frames.items():
        save = _save_snps if name == "snps" else save_frame
        save(frame, folder / f"{name}.parquet")
    dropped.save(folder / "dropped.parquet")
    write_npz(folder / ARRAYS, arrays)
    write_json(folder / INFO, as_plain(info), indent=1)


def _save_snps(snps: pd.DataFrame, path: Path) -> None:
    """Write the SNPs without pandas' metadata, so that compact columns load as ordinary ones."""
    columns = {name: pa.array(snps[name]) for name in snps}
    table = pa.table(columns | {"contig": columns["contig"].cast(pa.int64())})
    write_parquet([table], table.schema, path)


class Study:
    """A prepared study, whose parts are read from its folder when first used.

    `snps` and `dropped` may hold millions of Python strings. To save memory, jobs use
    `snp_positions`, `snps_at`, `snp_names` and `dropped_batches` instead.
    """

    def __init__(self, folder: PathLike) -> None:
        self.folder = Path(folder)
        self.info = from_plain(StudyInfo, read_json(self.folder / INFO))

    def array(self, name: str) -> Array:
        """Read one of the saved arrays.

        - expression: the adjusted expression, samples × genes.
        - basis: the orthonormal covariates and principal components, covariates × samples.
        - genotyped: each sample's index among the individuals of the genotype files.
        - variances: the genes' variances before the filters on variance.
        - gaps: the bits of `gaps`, packed.
        - snp_sd: each SNP's standard deviation after adjustment.
        - rows, means: each SNP's row in the genotype store, and its mean allele count.
        - file_indices: each SNP's index among all the variants of the genotype files.
        - kinship_eigenvectors, kinship_eigenvalues: those of the mixed model, if there is one.
        """
        return read_array(self.folder / ARRAYS, name)

    def frame(self, name: str, columns: list[str] | None = None) -> pd.DataFrame:
        """Read one of the tables that `cggm.study.files` lists."""
        return load_frame(self.folder / f"{name}.parquet", columns)

    @cached_property
    def genes(self) -> pd.DataFrame:
        return self.frame("genes")

    @cached_property
    def gene_places(self) -> list[Array]:
        """The genes' `key`, `start` and `end` as arrays, which are quicker to index."""
        return [self.genes[name].to_numpy() for name in ("key", "start", "end")]

    @cached_property
    def snps(self) -> pd.DataFrame:
        return self.frame("snps")

    @cached_property
    def dropped(self) -> pd.DataFrame:
        return self.frame("dropped")

    @cached_property
    def snp_positions(self) -> pd.DataFrame:
        """The columns of `snps` that locate each SNP, with `chrom` and `key` as categories."""
        columns = ["chrom", "key", "contig", "position", "unplaced"]
        with open_for_arrow(self.folder / "snps.parquet") as file:
            table = pq.ParquetFile(file, read_dictionary=["chrom", "key"]).read(
                columns, use_threads=False
            )
        positions = table.to_pandas(use_threads=False)
        del table
        release_memory()
        return positions

    @cached_property
    def places(self) -> Places:
        proxies = load_proxy_places(self.folder / PROXIES, self.store.rows)
        return Places(self.snp_positions, proxies, self.genes)

    @cached_property
    def snp_sd(self) -> Array:
        return self.array("snp_sd")

    def snps_at(self, indices: Array) -> pd.DataFrame:
        """Return these rows of `snps`, indexed from 0, without loading the whole table."""
        distinct, inverse = np.unique(np.asarray(indices, np.int64), return_inverse=True)
        parts, offset = [], 0
        for batch in load_batches(self.folder / "snps.parquet"):
            start, stop = np.searchsorted(distinct, [offset, offset + len(batch)])
            parts.append(batch.take(distinct[start:stop] - offset))
            offset += len(batch)
        return pa.Table.from_batches(parts).take(inverse).to_pandas()

    def proxy_counts(self) -> Array:
        """Return the number of variants that were merged into each SNP."""
        rows = self.store.rows
        counts = np.zeros(rows.max() + 1, np.int32)
        for batch in load_batches(self.folder / PROXIES, ["row"]):
            np.add.at(counts, batch["row"].to_numpy(), 1)
        return counts[rows]

    def proxies_of(self, snps: Array) -> pd.DataFrame:
        """Return the variants merged into these SNPs `i`, with their places and alleles."""
        snps = np.unique(snps)
        rows = self.store.rows[snps]
        proxies = load_proxies(self.folder / PROXIES, rows)
        return proxies.assign(i=snps[pd.Index(rows).get_indexer(proxies.pop("row"))])

    def placed_variants(self) -> Iterator[pa.Table]:
        """Yield each chromosome's SNPs and proxies, by position."""
        return placed_variants(self.folder / "snps.parquet", self.folder / PROXIES, self.store.rows)

    def snp_names(self) -> Iterator[list[str]]:
        """Yield the SNPs' names in order, a batch at a time."""
        for batch in load_batches(self.folder / "snps.parquet", ["snp"]):
            yield batch["snp"].to_numpy(zero_copy_only=False).tolist()

    def dropped_of(self, kind: str) -> pd.Series:
        """Return the reason for each dropped "sample" or "gene", indexed by its ID."""
        parts = [batch.filter(pc.equal(batch["kind"], kind)) for batch in self.dropped_batches()]
        rows = pa.Table.from_batches(parts, DROPPED_SCHEMA).to_pandas()
        return rows.drop_duplicates("id").set_index("id").reason

    def dropped_batches(self) -> Iterator[pa.RecordBatch]:
        """Yield the rows of `dropped`, a batch at a time."""
        return load_batches(self.folder / "dropped.parquet")

    @cached_property
    def store(self) -> GenotypeStore:
        return GenotypeStore.open(
            self.folder / GENOTYPES,
            n=self.info.samples,
            dosages=self.info.dosages,
            rows=self.array("rows"),
            means=self.array("means"),
        )

    @cached_property
    def sample_indexes(self) -> tuple[SampleIndex, SampleIndex]:
        """The indexes that match the IDs in the expression, and in other tables, to genotypes."""
        with already_reported():
            return sample_indexes(
                self.frame("genotyped"), self.info.sample_file, self.info.settings
            )

    def cis_window(self, setting: int | Auto) -> int:
        """Return the window in base pairs: the setting, or else the study's own."""
        return self.info.linkage.window if setting == AUTO else setting

    def mixed_model(self) -> MixedModel | None:
        """Return the mixed model, if the study has one."""
        if self.info.heritability is None:
            return None
        return MixedModel(
            eigenvectors=self.array("kinship_eigenvectors"),
            eigenvalues=self.array("kinship_eigenvalues"),
            heritability=self.info.heritability,
        )

    def unwhitened_expression(self) -> Array:
        """Return the adjusted expression (genes × samples) with the mixed model's whitening undone.

        Whitening mixes the samples, so only these values belong each to one of them.
        """
        genes, mixed = self.array("expression").T, self.mixed_model()
        return genes @ mixed.unwhitening() if mixed else genes

    @cached_property
    def gaps(self) -> Array:
        """Where the expression (genes × samples) was missing. There it is 0, before whitening."""
        return np.unpackbits(self.array("gaps"), axis=1, count=self.info.samples).view(bool)

    def adjust(self, rows: Array) -> tuple[Array, Array]:
        """Return the rows (variables × samples) adjusted as the genes are, and their deviations.

        They are whitened under any mixed model, and then the covariates are regressed out.
        """
        mixed = self.mixed_model()
        adjusted = rows @ mixed.whitening() if mixed else rows.copy()
        return adjusted, residualize(adjusted, self.array("basis"))

    def genotypes(self) -> AdjustedGenotypes:
        """Return the genotypes as the solver takes them, adjusted in the same way as expression."""
        mixed = self.mixed_model()
        return AdjustedGenotypes(
            self.store,
            basis=self.array("basis"),
            sd=self.snp_sd,
            standardize=self.info.standardize,
            samples=mixed.whitening() if mixed else None,
        )

    def genotypes_of(
        self,
        samples: Array,
        basis: Array,
        run: Callable[..., Iterable[Array]],
        snps: Array | slice = slice(None),
    ) -> AdjustedGenotypes:
        """Return the genotypes of these samples, adjusted for `basis` and scaled afresh.

        `samples` is as in `GenotypeStore.centred`, and `run` may be a parallel map.
        """
        only_reordered = samples.shape == (self.info.samples,) and not len(basis)
        store = replace(self.store, rows=self.store.rows[snps], means=self.store.means[snps])
        sd = self.snp_sd[snps] if only_reordered else store.sd(basis, samples, run)
        return AdjustedGenotypes(store, basis, sd, self.info.standardize, samples)
