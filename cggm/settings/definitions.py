"""Every setting: its type, default, meaning and limits, and the jobs that it affects.

`Settings` has those under no heading, and gathers the others from `sections`.
After a change, run `make settings` to rewrite the files in config/.
"""

from dataclasses import dataclass, replace
from typing import Any

from cggm._util.records import as_plain
from cggm.settings.fields import (
    AUTO,
    COUNT,
    FILE,
    GENOTYPES,
    Auto,
    Declaration,
    Job,
    entries,
    heading,
    list_of,
    setting,
)
from cggm.settings.filesets import find_filesets, same_filesets
from cggm.settings.sections import (
    FIT,
    PREPARE,
    Adjust,
    Confidence,
    Filter,
    Missing,
    Penalty,
    Replication,
    SampleColumn,
    Solver,
)

# The settings that name input files.
INPUTS = "genotypes", "expression", "annotation", "covariates", "sample_map", "gene_sets", "traits"
SECOND_INPUTS = "genotypes", "expression", "covariates", "sample_map"  # under `replication`


def _fit_tells_cis_from_trans(settings: "Settings") -> bool:
    return settings.penalty.cis is not None or settings.penalty.uses_fdr


@dataclass(frozen=True, slots=True)
class Settings:
    """All settings: the input files, a few general options, and the sections."""

    genotypes: str | list[str] | None = setting(
        None,
        "A PLINK 1 or 2 prefix, or the path of the `.bed` or `.pgen`; a list of these; or a "
        "pattern with `{chrom}`.",
        GENOTYPES,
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
        "A GMT or other file of gene sets, or a list of them, to label modules and hotspots with.",
        list_of("the path of a GMT file, or a list of them", "the path of a GMT file"),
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
    cis_window: int | Auto = setting(
        AUTO,
        "A SNP within this many base pairs of a gene is cis to it. `auto` is "
        "[as far as linkage reaches](../docs/confidence.md#linkage), and 1,000,000 in unrelated "
        "people.",
        COUNT,
        jobs=FIT,
        only_if=_fit_tells_cis_from_trans,
        note="base pairs from either end of a gene; auto follows linkage",
    )
    missing: Missing = heading(
        Missing, "further spellings of a missing value, such as [0] or [-1, -3]"
    )
    sample_column: SampleColumn = heading(
        SampleColumn, "the column that names the samples, where that is in doubt"
    )
    filter: Filter = heading(Filter)
    adjust: Adjust = heading(Adjust)
    penalty: Penalty = heading(
        Penalty,
        "by: edges_per_gene | edges | lambda; for network, also bic; for snp and cis, also fdr",
    )
    solver: Solver = heading(Solver)
    confidence: Confidence = heading(Confidence)
    replication: Replication = heading(Replication, "a second study of the same genes")

    def tables(self) -> dict[str, str]:
        """Return the paths of the tables that preparation reads, by setting, if they are set."""
        named = {
            "expression": self.expression,
            "annotation": self.annotation,
            "covariates": self.covariates,
            "sample_map": self.sample_map,
        }
        return {name: path for name, path in named.items() if path is not None}

    def gene_set_files(self) -> list[str]:
        """Return the paths of the GMT files as a list, which may be empty."""
        return [self.gene_sets] if isinstance(self.gene_sets, str) else self.gene_sets or []

    def files(self) -> list[str]:
        """Return the path of every file that preparation reads."""
        filesets = find_filesets(self.genotypes) if self.genotypes else []
        return [str(path) for files in filesets for path in files] + list(self.tables().values())

    def without_traits(self) -> "Settings":
        """Return a copy with the trait settings reset: all that the gene layer may depend on."""
        defaults = Penalty()
        penalty = replace(self.penalty, trait=defaults.trait, trait_network=defaults.trait_network)
        return replace(
            self,
            traits=None,
            penalty=penalty,
            missing=replace(self.missing, traits=[]),
            sample_column=replace(self.sample_column, traits=None),
        )

    def without_replication(self) -> "Settings":
        """Return a copy without the second study, which nothing in the first may depend on."""
        return replace(self, replication=Replication())

    def second_study(self) -> "Settings | None":
        """Return the settings that prepare the second study, if there is one."""
        second = self.replication
        if second.expression is None:
            return None
        assert self.genotypes
        genotypes, inherited = self.genotypes, self.filter.exclude_samples
        if second.genotypes and not same_filesets(second.genotypes, self.genotypes):
            genotypes, inherited = second.genotypes, []
        excluded = list(dict.fromkeys(inherited + second.exclude_samples))
        return replace(
            self.without_replication().without_traits(),
            genotypes=genotypes,
            expression=second.expression,
            covariates=second.covariates,
            sample_map=second.sample_map,
            # Its most variable genes need not be the first study's.
            filter=replace(self.filter, top_genes=None, exclude_samples=excluded),
        )

    def with_choices(self, cis_window: int, relatedness: bool, permutations: int) -> "Settings":
        """Return a copy with these values in place of any that are `auto`."""

        def chosen(given: Any, value: Any) -> Any:
            return value if given == AUTO else given

        adjust, confidence = self.adjust, self.confidence
        return replace(
            self,
            cis_window=chosen(self.cis_window, cis_window),
            adjust=replace(adjust, relatedness=chosen(adjust.relatedness, relatedness)),
            confidence=replace(
                confidence, permutations=chosen(confidence.permutations, permutations)
            ),
        )

    def with_choices_of(self, run: "Settings") -> "Settings":
        """Return a copy in which each `auto` is what it came to in a `run`'s summary."""
        relatedness = bool(getattr(run.adjust, "relatedness", False))  # the first release lacks it
        return self.with_choices(int(run.cis_window), relatedness, int(run.confidence.permutations))

    def for_job(self, job: Job) -> dict[str, Any]:
        """Return the settings that affect a job, as plain values. The job can read no others."""

        def affects_job(declaration: Declaration) -> bool:
            condition = declaration.only_if
            return job in declaration.jobs and (condition is None or condition(self))

        def select(section: Any) -> dict[str, Any]:
            chosen = {}
            for entry in entries(type(section)):
                if entry.declaration is None:
                    chosen[entry.name] = select(getattr(section, entry.name))
                elif affects_job(entry.declaration):
                    chosen[entry.name] = as_plain(getattr(section, entry.name))
            return {name: value for name, value in chosen.items() if value != {}}

        return select(self)
