"""What the rules need to know: each job's files, and the settings that it depends on."""

from collections.abc import Callable, Mapping
from dataclasses import replace
from functools import cached_property
from pathlib import Path
from typing import Any

import cggm
from cggm._util.checksums import cached_checksum
from cggm._util.records import as_plain
from cggm.errors import InputError
from cggm.export.captions import CAPTIONS
from cggm.export.columns import COLUMNS, TRAIT_COLUMNS
from cggm.pipeline.resources import EXAMPLE, Resources, Size
from cggm.settings.fields import Job
from cggm.settings.resolve import resolve
from cggm.summary import Summary

RESULT_TABLES = *COLUMNS, "dropped", "search", "samples"
GRAPHS = (
    "gene_network.graphml",
    "snp_gene_map.graphml",
    "combined.graphml",
    "network.cx2",
    "cytoscape_style.xml",
    "credible.graphml",
    "credible.cx2",
)
PLOTS = tuple(CAPTIONS)
FINDINGS = (
    "network_edges",
    "snp_edges",
    "genes",
    "snps",
    "total_effects",
    "hotspots",
    "modules",
    "targets",
    "enrichment",
    "mediators",
    "network_test",
    "null_edges",
    "search",
    "history",
    "chromosomes",
    "variances",
    "samples",
    "kinships",
)
TRAIT_TABLES = tuple(TRAIT_COLUMNS)
TRAIT_EDGES = "traits", "trait_edges", "trait_network", "held_out", "held_out_basis"
TRAIT_FINDINGS = *TRAIT_TABLES, "flows"
_EXAMPLE_TABLES = "expression.tsv", "genes.tsv", "covariates.tsv"


class Plan:
    def __init__(self, config: Mapping[str, Any], mark: Callable[[str], str] = str) -> None:
        """`mark` is applied to each path that goes to a rule."""
        self._mark = mark
        self.settings = resolve(config)
        if not self.settings.traits:
            self.settings = self.settings.without_traits()
        self.is_example = self.settings.genotypes is None
        self.resources = Resources(
            EXAMPLE if self.is_example else Size.of(self.settings), self.settings
        )
        if self.is_example:
            example = Path(self.settings.outdir, "example")
            expression, genes, covariates = (str(example / name) for name in _EXAMPLE_TABLES)
            self.settings = replace(
                self.settings,
                genotypes=str(example / "genotypes"),
                expression=expression,
                annotation=genes,
                covariates=covariates,
                gene_sets=str(example / "gene_sets.gmt"),
            )

    def out(self, *parts: str) -> str:
        return self._mark(str(Path(self.settings.outdir, *parts)))

    def work(self, *parts: str) -> str:
        return self.out("work", *parts)

    def log(self, name: str) -> str:
        return self.out("logs", f"{name}.log")

    def params(self, job: Job | None = None) -> dict[str, Any]:
        """A job's settings, or all of them, and the version. It reruns when any of them changes."""
        chosen = self.settings.for_job(job) if job else as_plain(self.settings)
        return chosen | {"version": cggm.__version__}

    def gene_layer_params(self) -> dict[str, Any]:
        return self.params() | as_plain(self.settings.without_traits())

    def permutations(self) -> list[str]:
        return self.searched_permutations() or self._refits(
            "permutation", self.settings.confidence.permutations
        )

    def searched_permutations(self) -> list[str]:
        """A search by fdr ends on the very refits that the `permutation` jobs would make."""
        count = self.settings.confidence.permutations * self.settings.penalty.uses_fdr
        return self._refits("shuffle", count)

    def subsamples(self) -> list[str]:
        return self._refits("subsample", self.settings.confidence.subsamples)

    def _refits(self, kind: str, count: int) -> list[str]:
        return [self.work("refits", f"{kind}_{index + 1}.npz") for index in range(count)]

    def protect_results(self) -> None:
        """Forgetting the settings must not replace a study's results with the example's."""
        summary = Path(self.out("summary.json"))
        if self.is_example and summary.is_file():
            earlier = str(Summary.load(summary).settings.expression)
            if Path(earlier).parts[-2:] != Path(str(self.settings.expression)).parts[-2:]:
                raise InputError(
                    f"No inputs were given, so the example would replace the results for {earlier} "
                    f"in {self.out()}. Give that study's settings, or another outdir."
                )

    def inputs(self) -> list[str]:
        if not self.is_example:
            return [self._mark(path) for path in self.settings.files()]
        names = "genotypes.bed", "genotypes.bim", "genotypes.fam", *_EXAMPLE_TABLES
        return [self.out("example", name) for name in names]

    def gene_set_files(self) -> list[str]:
        return [self._mark(path) for path in self.settings.gene_set_files()]

    def gene_sets(self) -> list[str]:
        """As matched to the fitted genes, and what the reading had to say."""
        names = ("gene_sets.parquet", "gene_sets.json") if self.settings.gene_sets else ()
        return [self.work(name) for name in names]

    @cached_property
    def input_digests(self) -> list[str]:
        return [] if self.is_example else self.digests(self.settings.files())

    def digests(self, paths: list[str]) -> list[str]:
        """Snakemake itself misses an input that is replaced by one no newer than the results."""
        try:
            return [] if self.is_example else [cached_checksum(str(path)) for path in paths]
        except OSError:
            return []  # the job will say which file cannot be read

    def findings(self) -> list[str]:
        names = *(f"{name}.parquet" for name in FINDINGS), "summary.json"
        return [self.work("findings", name) for name in names]

    def traits_file(self) -> str:
        return self._mark(str(self.settings.traits))

    def trait_edges(self) -> list[str]:
        names = *(f"{name}.parquet" for name in TRAIT_EDGES), "account.json"
        return [self.work("traits", name) for name in names]

    def trait_findings(self) -> list[str]:
        names = TRAIT_FINDINGS if self.settings.traits else ()
        return [self.work("paths", f"{name}.parquet") for name in names]

    def trait_tables(self) -> list[str]:
        names = TRAIT_TABLES if self.settings.traits else ()
        return [self.out("tables", f"{name}.tsv") for name in names]

    def study_parts(self) -> list[str]:
        frames = "genes", "snps", "dropped", "samples", "genotyped", "kinships", "eqtls"
        names = "genotypes.bin", "arrays.npz", *(f"{name}.parquet" for name in frames)
        return [self.work("study", name) for name in names]

    def tables(self) -> list[str]:
        return [self.out("tables", f"{name}.tsv") for name in RESULT_TABLES]

    def graphs(self) -> list[str]:
        return [self.out(name) for name in GRAPHS]

    def plots(self, ending: str) -> list[str]:
        return [self.out("plots", f"{name}.{ending}") for name in PLOTS]
