"""Every setting: its type, default, meaning and limits.

`Settings` has those under no heading, and gathers the others from `sections`.
After a change, run `make manual` to rewrite the files in config/.
"""

from dataclasses import dataclass

from cggm.settings.fields import (
    AUTO,
    COUNT,
    FILE,
    GENOTYPES,
    NAMED_FILES,
    Auto,
    heading,
    list_of,
    setting,
)
from cggm.settings.sections import (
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
INPUTS = (
    "genotypes",
    "expression",
    "annotation",
    "covariates",
    "sample_map",
    "gene_sets",
    "traits",
    "gwas",
)
SECOND_INPUTS = "genotypes", "expression", "covariates", "sample_map"  # under `replication`


@dataclass(frozen=True, slots=True)
class Settings:
    """All settings: the input files, a few general options, and the sections."""

    genotypes: str | list[str] | None = setting(
        None,
        "A PLINK 1 or 2 prefix, or the path of the `.bed` or `.pgen`; a list of these; or a "
        "pattern with `{chrom}`.",
        GENOTYPES,
        note='PLINK 1 or 2 prefix; or a list; or a pattern such as "data/chr{chrom}"',
    )
    expression: str | None = setting(
        None,
        "A table of genes by samples, either way round.",
        FILE,
        note="table of genes by samples, either way round",
    )
    annotation: str | None = setting(
        None,
        "Gene positions and symbols. Without positions, no edge is called cis or trans.",
        FILE,
        note="gene positions and symbols",
    )
    covariates: str | None = setting(
        None,
        "Regressed out of both expression and genotypes.",
        FILE,
        note="regressed out of both expression and genotypes",
    )
    sample_map: str | None = setting(
        None,
        "Two columns, genotype ID and expression ID, for when those differ.",
        FILE,
        note="two columns: genotype ID, expression ID",
    )
    gene_sets: str | list[str] | None = setting(
        None,
        "A GMT or other file of gene sets, or a list of them, to label modules and hotspots with.",
        list_of("the path of a GMT file, or a list of them", "the path of a GMT file"),
        note="a GMT file, or a list of them",
    )
    traits: str | None = setting(
        None,
        "A table of [traits](../docs/traits.md), read like the covariates.",
        FILE,
        note="a table of traits, read like the covariates",
    )
    gwas: dict[str, str] = setting(
        {},
        "A name for each file of [GWAS results](../docs/gwas.md), to colocalise the signals with.",
        NAMED_FILES,
        note="a name for each file of GWAS results, such as {height: data/height.tsv.gz}",
    )
    interactions: list[str] = setting(
        [],
        "Covariates [with which a genetic effect may vary](../docs/interactions.md).",
        list_of("a list of covariates, such as [sex]", "a covariate's name", min_items=0),
        note="covariates with which a genetic effect may vary, such as [sex]",
    )
    summary_statistics: bool = setting(
        False,
        "Write [the test of every cis pair](../docs/outputs.md#summary-statistics).",
        note="true writes the test of every cis pair to summary_statistics/",
    )
    outdir: str = setting(
        "results", "Where results go.", FILE | {"description": "the path of a folder"}
    )
    seed: int = setting(
        0,
        "Seeds everything random. The same seed, threads and memory give the same files, but for "
        "logs and timings.",
        COUNT,
    )
    cis_window: int | Auto = setting(
        AUTO,
        "A SNP within this many base pairs of a gene is cis to it. `auto` is "
        "[as far as linkage reaches](../docs/methods.md#linkage), and 1,000,000 in unrelated "
        "people.",
        COUNT,
        note="base pairs from either end of a gene; auto follows linkage",
    )
    filter: Filter = heading(Filter)
    adjust: Adjust = heading(Adjust)
    penalty: Penalty = heading(
        Penalty,
        "by: edges_per_gene | edges | lambda; for network, also bic; for snp and cis, also fdr",
    )
    confidence: Confidence = heading(Confidence)
    replication: Replication = heading(Replication, "a second study of the same genes")
    missing: Missing = heading(
        Missing, "further spellings of a missing value, such as [0] or [-1, -3]"
    )
    sample_column: SampleColumn = heading(
        SampleColumn, "the column that names the samples, where that is in doubt"
    )
    solver: Solver = heading(Solver, "seldom changed")

    def gene_set_files(self) -> list[str]:
        """Return the paths of the GMT files as a list, which may be empty."""
        return [self.gene_sets] if isinstance(self.gene_sets, str) else self.gene_sets or []
