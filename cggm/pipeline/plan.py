"""The plan of a run: each rule's input and output files, and the settings that it depends on."""

from collections.abc import Callable, Mapping
from dataclasses import replace
from functools import cached_property
from pathlib import Path
from typing import Any

import cggm
from cggm._util.checksums import cached_checksum
from cggm._util.records import as_plain
from cggm.errors import InputError
from cggm.export.captions import captions_of_run
from cggm.export.columns import COLUMNS, REPLICATION_COLUMNS, TRAIT_COLUMNS
from cggm.pipeline.resources import Resources
from cggm.pipeline.stale_results import TRAIT_RECORD
from cggm.pipeline.storage import Storage
from cggm.pipeline.study_size import EXAMPLE_SIZE, StudySize
from cggm.settings.fields import Job
from cggm.settings.resolve import resolve
from cggm.summary import Summary

RESULT_TABLES = *COLUMNS, "module_scores", "dropped", "search", "samples"
GRAPHS = (
    "gene_network.graphml",
    "snp_gene_map.graphml",
    "combined.graphml",
    "network.cx2",
    "cytoscape_style.xml",
    "credible.graphml",
    "credible.cx2",
    "overview.cx2",
)
# FINDINGS, TRAIT_EDGES and TRAIT_FINDINGS repeat the fields of `Findings`, `TraitEdges` and
# `TraitFindings`, because those classes cannot be imported without pandas.
FINDINGS = (
    "network_edges",
    "snp_edges",
    "genes",
    "snps",
    "total_effects",
    "hotspots",
    "modules",
    "module_scores",
    "module_loci",
    "signals",
    "signal_variants",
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
TRAIT_EDGES = "traits", "adjusted", "trait_edges", "trait_network", "held_out", "held_out_basis"
TRAIT_FINDINGS = *TRAIT_TABLES, "flows"
_EXAMPLE_TABLES = "expression.tsv", "genes.tsv", "covariates.tsv"


class Plan:
    """The checked settings of a run, its resources, and the paths that its rules name.

    Without genotypes in the settings, the run simulates an example study and analyses that.
    """

    def __init__(
        self,
        config: Mapping[str, Any],
        mark: Callable[[str], str] = str,
        storage: Storage | None = None,
    ) -> None:
        """Check `config`. `mark` is applied to each path that goes to a rule."""
        self._mark, self.storage = mark, storage or Storage()
        self.settings = resolve(config)
        if not self.settings.traits:
            self.settings = self.settings.without_traits()
        self.is_example = self.settings.genotypes is None
        size = EXAMPLE_SIZE if self.is_example else StudySize.estimate(self.settings)
        self.second = self.settings.second_study()
        second_size = StudySize.estimate(self.second) if self.second else None
        self.resources = Resources(size, self.settings, second_size)
        if self.is_example:
            example = Path(self.storage.job_path(self.path("example")))
            expression, genes, covariates = (str(example / name) for name in _EXAMPLE_TABLES)
            self.settings = replace(
                self.settings,
                genotypes=str(example / "genotypes"),
                expression=expression,
                annotation=genes,
                covariates=covariates,
                gene_sets=str(example / "gene_sets.gmt"),
            )

    def path(self, *parts: str) -> str:
        """Return a path in the output folder, as `storage` takes it."""
        return str(Path(self.settings.outdir, *parts))

    def out(self, *parts: str) -> str:
        """Return a path in the output folder, as a rule takes it."""
        return self._mark(self.path(*parts))

    def _input(self, path: str) -> str:
        return self._mark(self.storage.exempt(path))

    def work(self, *parts: str) -> str:
        """Return a path among the intermediate files, which are not for users."""
        return self.out("work", *parts)

    def log(self, name: str) -> str:
        return self.out("logs", f"{name}.log")

    def params(self, job: Job | None = None) -> dict[str, Any]:
        """Return a job's settings, or all of them, and cggm's version.

        Snakemake reruns a job when any of its params changes.
        """
        chosen = self.settings.for_job(job) if job else as_plain(self.settings)
        return chosen | {"version": cggm.__version__}

    def permutation_params(self) -> dict[str, Any]:
        """Return the fit's settings, and the number of permutations."""
        count = self.settings.confidence.permutations
        return self.params("fit") | {"confidence": {"permutations": count}}

    def gene_layer_params(self) -> dict[str, Any]:
        """Return every setting but those of later stages, which must not rerun the gene layer."""
        return self.params() | as_plain(self.settings.without_traits().without_replication())

    def first_study_params(self) -> dict[str, Any]:
        """Return every setting but the second study's."""
        return self.params() | as_plain(self.settings.without_replication())

    def second_study_params(self) -> dict[str, Any]:
        """Return the settings that prepare the second study."""
        assert self.second
        return self.second.for_job("prepare") | {"version": cggm.__version__}

    def summary_from(self, job: str) -> str | list[str]:
        """Return the path of the final summary if this job is the one to write it, or else []."""
        last = "replicate" if self.second else "paths" if self.settings.traits else "tables"
        return self.out("summary.json") if job == last else []

    def first_summary(self) -> str:
        """Return the path of the summary as it stands before the second study is added."""
        return self.work("paths" if self.settings.traits else "findings", "summary.json")

    def permutations(self) -> list[str]:
        """Return the path of the permutations' edges, if there are any, whichever job writes it."""
        if not self.settings.confidence.permutations:
            return []
        return self.searched_permutations() or [self.separate_permutations()]

    def separate_permutations(self) -> str:
        """Return the path that the `permutation` job writes, if it runs."""
        return self.work("refits", "permutations.npz")

    def permutation_logs(self) -> list[str]:
        """Return the paths of the permutations' own logs, for as many as are certain to be made."""
        count = self.settings.confidence.fewest_permutations
        return [self.log(f"permutation_{index + 1}") for index in range(count)]

    def searched_permutations(self) -> list[str]:
        """Return the path of the permutations' edges, if the `fit` job itself writes it.

        A search by FDR ends with permutations at its final penalties, so no job need make them.
        """
        return [self.work("refits", "searched.npz")] if self.settings.penalty.uses_fdr else []

    def subsamples(self) -> list[str]:
        """Return the paths of the fits to halves of the samples."""
        count = self.settings.confidence.subsamples
        return [self.work("refits", f"subsample_{index + 1}.npz") for index in range(count)]

    def protect_results(self) -> None:
        """Raise `InputError` if the example would overwrite a real study's results.

        That would happen to a user who reran the workflow and forgot the settings.
        """
        if self.is_example and (summary := self.storage.fetch(self.path("summary.json"))).is_file():
            earlier = str(Summary.load(summary).settings.expression)
            if Path(earlier).parts[-2:] != Path(str(self.settings.expression)).parts[-2:]:
                raise InputError(
                    f"No inputs were given, so the example would replace the results for {earlier} "
                    f"in {self.storage.address(self.path())}. "
                    "Give that study's settings, or another outdir."
                )

    def inputs(self) -> list[str]:
        """Return the files that `prepare` reads: the user's, or the example's."""
        if not self.is_example:
            return [self._input(path) for path in self.settings.files()]
        names = "genotypes.bed", "genotypes.bim", "genotypes.fam", *_EXAMPLE_TABLES
        return [self.out("example", name) for name in names]

    def gene_set_files(self) -> list[str]:
        """Return the gene set files that the settings name."""
        if self.is_example:
            return [self.out("example", "gene_sets.gmt")]
        return [self._input(path) for path in self.settings.gene_set_files()]

    def gene_sets(self) -> list[str]:
        """Return what the `gene_sets` job writes: the matched sets, and the record of reading."""
        names = ("gene_sets.parquet", "gene_sets.json") if self.settings.gene_sets else ()
        return [self.work(name) for name in names]

    @cached_property
    def input_checksums(self) -> list[str]:
        """The checksums of the files that `prepare` reads."""
        return [] if self.is_example else self.checksums(self.settings.files())

    def checksums(self, paths: list[str]) -> list[str]:
        """Return the files' checksums, to be params that rerun a job when the contents change.

        Snakemake itself misses an input that is replaced by one no newer than the results.
        """
        try:
            return [] if self.is_example else [cached_checksum(str(path)) for path in paths]
        except OSError:
            return []  # the job will say which file cannot be read

    def findings(self) -> list[str]:
        """Return the intermediate files that the `tables` job writes."""
        names = *(f"{name}.parquet" for name in FINDINGS), "summary.json"
        return [self.work("findings", name) for name in names]

    def traits_file(self) -> str:
        return self._input(str(self.settings.traits))

    def trait_edges(self) -> list[str]:
        """Return the intermediate files that the `traits` job writes."""
        names = *(f"{name}.parquet" for name in TRAIT_EDGES), TRAIT_RECORD
        return [self.work("traits", name) for name in names]

    def trait_findings(self) -> list[str]:
        """Return the intermediate files that the `paths` job writes."""
        names = TRAIT_FINDINGS if self.settings.traits else ()
        return [self.work("paths", f"{name}.parquet") for name in names]

    def trait_tables(self) -> list[str]:
        names = TRAIT_TABLES if self.settings.traits else ()
        return [self.out("tables", f"{name}.tsv") for name in names]

    def second_inputs(self) -> list[str]:
        """Return the files that the second study is read from."""
        return [self._input(path) for path in self.second.files()] if self.second else []

    def second_checksums(self) -> list[str]:
        return self.checksums(self.second.files()) if self.second else []

    def replication_findings(self) -> list[str]:
        """Return the intermediate files that the `replicate` job writes."""
        names = REPLICATION_COLUMNS if self.second else ()
        return [self.work("replication", f"{name}.parquet") for name in names]

    def replication_tables(self) -> list[str]:
        names = REPLICATION_COLUMNS if self.second else ()
        return [self.out("tables", f"{name}.tsv") for name in names]

    def study_parts(self, folder: str = "study") -> list[str]:
        """Return the files of a prepared study, other than study.json."""
        frames = "genes", "snps", "dropped", "samples", "genotyped", "kinships", "eqtls", "proxies"
        names = "genotypes.bin", "arrays.npz", *(f"{name}.parquet" for name in frames)
        return [self.work(folder, name) for name in names]

    def tables(self) -> list[str]:
        return [self.out("tables", f"{name}.tsv") for name in RESULT_TABLES]

    def graphs(self) -> list[str]:
        return [self.out(name) for name in GRAPHS]

    def module_archive(self) -> list[str]:
        """Return the path that `graphs` packs the modules into, if they must go to a storage."""
        return [self.work("modules.zip")] if self.storage else []

    def module_receipt(self) -> list[str]:
        """Return the path that marks the modules as stored, if they must go to a storage."""
        return [self.work("modules.stored")] if self.storage else []

    def plots(self, ending: str) -> list[str]:
        """Return the plots' paths in one format: `ending` is "png" or "pdf"."""
        names = captions_of_run(bool(self.settings.traits), self.second is not None)
        return [self.out("plots", f"{name}.{ending}") for name in names]
