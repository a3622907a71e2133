"""Every setting: its type, default, meaning and limits, and the jobs that it affects.

Most headings are in `sections`. After a change, `make settings` rewrites the files in config/.
"""

from dataclasses import dataclass, replace
from typing import Any

from cggm.filesets import find_filesets
from cggm.records import as_plain
from cggm.settings.declaration import (
    COUNT,
    FILE,
    Job,
    entries,
    heading,
    listing,
    setting,
)
from cggm.settings.sections import FIT, PREPARE, Adjust, Filter, Penalty, Solver


def _searches_by_shuffles(settings: "Settings") -> bool:
    return settings.penalty.uses_fdr


def _fit_tells_cis_from_trans(settings: "Settings") -> bool:
    return settings.penalty.cis is not None or settings.penalty.uses_fdr


@dataclass(frozen=True, slots=True)
class Confidence:
    permutations: int = setting(
        3,
        "Refits to shuffled genotypes, for false-discovery rates and q-values. 0 turns them off.",
        COUNT,
        jobs=FIT,
        only_if=_searches_by_shuffles,
        note="refits to shuffled genotypes, for false-discovery rates",
    )
    subsamples: int = setting(
        0,
        "Refits to half of the samples, for each edge's stability. Try 20.",
        COUNT,
        jobs=(),
        note="refits to half of the samples, for each edge's stability",
    )


# The settings that name input files.
INPUTS = "genotypes", "expression", "annotation", "covariates", "sample_map", "gene_sets", "traits"


@dataclass(frozen=True, slots=True)
class Settings:
    genotypes: str | list[str] | None = setting(
        None,
        "A PLINK 1 or 2 prefix, or the path of the `.bed` or `.pgen`; a list of these; or a "
        "pattern with `{chrom}`.",
        listing(
            "a PLINK prefix, a list of them, or a pattern with {chrom} (in quotes)",
            "a PLINK prefix",
        ),
        jobs=PREPARE,
        note='PLINK 1 or 2 prefix; or a list; or a pattern such as "data/chr{chrom}"',
    )
    expression: str | None = setting(
        None,
        "A table of genes by samples, either way round.",
        FILE,
        jobs=PREPARE,
        note="table of genes by samples, either way round",
    )
    annotation: str | None = setting(
        None,
        "Gene positions and symbols. Without positions, no edge is called cis or trans.",
        FILE,
        jobs=PREPARE,
        note="gene positions and symbols",
    )
    covariates: str | None = setting(
        None,
        "Regressed out of both expression and genotypes.",
        FILE,
        jobs=PREPARE,
        note="regressed out of both expression and genotypes",
    )
    sample_map: str | None = setting(
        None,
        "Two columns, genotype ID and expression ID, for when those differ.",
        FILE,
        jobs=PREPARE,
        note="two columns: genotype ID, expression ID",
    )
    gene_sets: str | list[str] | None = setting(
        None,
        "A GMT file, or a list of them, to label modules and hotspots with.",
        listing("the path of a GMT file, or a list of them", "the path of a GMT file"),
        jobs=("gene_sets",),
        note="a GMT file, or a list of them",
    )
    traits: str | None = setting(
        None,
        "A table of [traits](../docs/traits.md), read like the covariates.",
        FILE,
        jobs=("traits",),
        note="a table of traits, read like the covariates",
    )
    outdir: str = setting(
        "results", "Where results go.", FILE | {"description": "the path of a folder"}, jobs=()
    )
    seed: int = setting(
        0,
        "Seeds everything random. The same seed and threads give the same files, but for logs and "
        "timings.",
        COUNT,
        jobs=("simulate", "fit", "traits"),
    )
    cis_window: int = setting(
        1_000_000,
        "A SNP within this many base pairs of a gene is cis to it. For yeast, try 30000.",
        COUNT,
        jobs=FIT,
        only_if=_fit_tells_cis_from_trans,
        note="base pairs from either end of a gene",
    )
    filter: Filter = heading(Filter)
    adjust: Adjust = heading(Adjust)
    penalty: Penalty = heading(
        Penalty, "by: edges_per_gene | edges | lambda; for snp and cis, also fdr"
    )
    solver: Solver = heading(Solver)
    confidence: Confidence = heading(Confidence)

    def tables(self) -> dict[str, str]:
        """The tables to prepare that are set, by setting."""
        named = {
            "expression": self.expression,
            "annotation": self.annotation,
            "covariates": self.covariates,
            "sample_map": self.sample_map,
        }
        return {name: path for name, path in named.items() if path is not None}

    def gene_set_files(self) -> list[str]:
        return [self.gene_sets] if isinstance(self.gene_sets, str) else self.gene_sets or []

    def files(self) -> list[str]:
        """Every file that preparation reads."""
        filesets = find_filesets(self.genotypes) if self.genotypes else []
        return [str(path) for files in filesets for path in files] + list(self.tables().values())

    def without_traits(self) -> "Settings":
        """All that the gene layer may depend on."""
        usual = Penalty()
        penalty = replace(self.penalty, trait=usual.trait, trait_network=usual.trait_network)
        return replace(self, traits=None, penalty=penalty)

    def for_job(self, job: Job) -> dict[str, Any]:
        """As plain values, the settings that affect this job. It can read no others."""

        def affecting(section: Any) -> dict[str, Any]:
            chosen = {}
            for name, _, declared, _ in entries(type(section)):
                if declared is None:
                    chosen[name] = affecting(getattr(section, name))
                elif job in declared.jobs and (not declared.only_if or declared.only_if(self)):
                    chosen[name] = as_plain(getattr(section, name))
            return {name: value for name, value in chosen.items() if value != {}}

        return affecting(self)
