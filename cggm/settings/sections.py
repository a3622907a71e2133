"""The settings that stand under a heading."""

from dataclasses import dataclass
from typing import Any, Literal

from cggm.settings.fields import (
    AUTO,
    COLUMN,
    COUNT,
    FILE,
    GENOTYPES,
    NON_NEGATIVE,
    POSITIVE,
    POSITIVE_OR_NULL,
    PROPORTION,
    SAMPLES,
    SPELLINGS,
    Auto,
    list_of,
    penalty_rule,
    setting,
    zero_to,
)
from cggm.settings.schema import changes_to
from cggm.thresholds import CREDIBLE, FEWEST_PERMUTATIONS

# What a penalty rule's `by` may be in each layer. Some penalties also allow "fdr".
_GENE_RULES = "edges_per_gene", "edges", "lambda"
_TRAIT_RULES = "edges_per_trait", "edges", "lambda"


@dataclass(frozen=True, slots=True)
class Missing:
    """The `missing` section: further spellings of a missing value, for each table."""

    expression: list[float | str] = setting(
        [], "Numbers or words that mean a missing value, such as `[0]`.", SPELLINGS
    )
    covariates: list[float | str] = setting([], "Likewise.", SPELLINGS)
    traits: list[float | str] = setting([], "Likewise, such as `[-1, -3]`.", SPELLINGS)


@dataclass(frozen=True, slots=True)
class SampleColumn:
    """The `sample_column` section: which column of each table names the samples."""

    expression: str | None = setting(
        None,
        "The heading, or the number from 1, of the column that [names the samples]"
        "(../docs/input-rules.md#which-cells-name-the-samples). With samples in columns: "
        "`header`, or the name of the row.",
        COLUMN,
    )
    covariates: str | None = setting(None, "Likewise.", COLUMN)
    traits: str | None = setting(None, "Likewise.", COLUMN)


@dataclass(frozen=True, slots=True)
class Filter:
    """The `filter` section: which samples, SNPs and genes are kept."""

    min_variance: float = setting(
        0.0,
        "Genes with less variance (divisor n) are dropped. It is taken after `tmm` and `log2`, and "
        "before anything else, so a useful value depends on your units. Constant genes are always "
        "dropped.",
        NON_NEGATIVE,
        note="of expression as read (after log2, if asked)",
    )
    top_genes: int | None = setting(
        None,
        "Keep only this many genes, the most variable.",
        {"minimum": 1, "description": "a whole number above 0, or null"},
        note="keep only this many, the most variable",
    )
    min_maf: float = setting(
        0.05, "SNPs with a lower minor allele frequency are dropped.", zero_to(0.5)
    )
    max_missing: float = setting(
        0.1,
        "SNPs and genes missing in a larger share of samples are dropped. Other gaps in a SNP take "
        "[its mean, or what a linked SNP predicts](../docs/methods.md#fine-mapping), and "
        "those in a gene what the covariates predict.",
        zero_to(1),
        note="per SNP and per gene; what is left is filled in",
    )
    chromosomes: list[str] | str | None = setting(
        None,
        "Keep only the SNPs on these, such as `[1, 2, X]`. Genes are not affected.",
        list_of("a list such as [1, 2, X], or null", "the name of a chromosome"),
        note="such as [1, 2, X]",
    )
    exclude_samples: list[str] = setting(
        [],
        "Samples to leave out, by genotype or expression ID.",
        SAMPLES,
        note="genotype or expression IDs",
    )
    max_tied: float = setting(
        0.8,
        "Genes that have one value, as read, in a larger share of samples are dropped. Their few "
        "other values would give the strongest edges.",
        zero_to(1),
        note="drop a gene that has one value in a larger share of samples",
    )


@dataclass(frozen=True, slots=True)
class Adjust:
    """The `adjust` section: normalisation, covariates and relatedness."""

    normalize: Literal["none", "tmm"] = setting(
        "none",
        "`tmm` turns raw counts into counts per million, with edgeR's TMM factors, before "
        "`transform`.",
        note="none | tmm: raw counts to counts per million, before `transform`",
    )
    transform: Literal["none", "log2", "rank_normal"] = setting(
        "none",
        "`log2` is log₂(x + 1). `rank_normal` gives each gene the normal quantiles of "
        "(rank − ½)/n; ties share a rank.",
        note="none | log2 | rank_normal",
    )
    standardize: bool = setting(
        True,
        "Scale each SNP and gene to unit variance, after covariates. If not, the penalties favour "
        "those that vary most.",
        note="each SNP and gene to unit variance, after covariates",
    )
    genotype_pcs: int = setting(
        0,
        "Add this many principal components of the filtered, standardised SNPs to the covariates. "
        "SNPs are not pruned for linkage first.",
        COUNT,
        note="principal components to add to the covariates",
    )
    expression_pcs: int = setting(
        0,
        "Add this many of the filtered, standardised genes, taken after the other covariates. "
        "They remove batch effects, but also large modules and hotspots. The tests of every "
        "gene do not need them.",
        COUNT,
    )
    categorical: list[str] = setting(
        [],
        "Covariates whose numbers are categories, such as batch codes.",
        list_of("a list of covariates, such as [batch]", "a covariate's name", min_items=0),
        note="covariates whose numbers are categories",
    )
    relatedness: bool | Auto = setting(
        AUTO,
        "Allow for relatives and ancestry, by a [mixed model](../docs/methods.md#relatives) on "
        "the genotypes' kinship, for up to 5,000 samples. `auto` does so if expression follows "
        "structure that the covariates leave.",
        note="auto | true | false: a mixed model, for relatives and ancestry",
    )


@dataclass(frozen=True, slots=True)
class Rule:
    """How a penalty is chosen: for a number of edges or an FDR, by BIC, or as a given lambda."""

    by: Literal["edges_per_gene", "edges_per_trait", "edges", "lambda", "fdr", "bic"]
    value: float


@dataclass(frozen=True, slots=True)
class GenePenalty:
    """The part of the `penalty` section that the gene layer takes."""

    network: Rule = setting(
        Rule(by="edges_per_gene", value=5),
        "The rule for gene–gene edges.",
        penalty_rule(*_GENE_RULES, "bic"),
    )
    snp: Rule = setting(
        Rule(by="edges_per_gene", value=1),
        "The rule for SNP→gene edges.",
        penalty_rule(*_GENE_RULES, "fdr"),
    )
    cis: Rule | None = setting(
        None,
        "If set, the rule for pairs within `cis_window`; `penalty.snp` then governs the rest. "
        "Needs gene positions. If unset while `penalty.snp` is by `fdr`, cis pairs get their own "
        "penalty at that same rate.",
        penalty_rule(*_GENE_RULES, "fdr"),
        note="such as {by: fdr, value: 0.05}; `snp` then governs the other pairs",
    )
    tolerance: float = setting(
        0.02,
        "How near an edge target is near enough, as a share of it.",
        PROPORTION,
        note="how near an edge target is near enough",
    )

    def rules(self) -> dict[str, Rule]:
        """Return the gene layer's rules, keyed by the solver's name for each penalty."""
        return {"network": self.network, "snp": self.snp} | ({"cis": self.cis} if self.cis else {})

    @property
    def uses_fdr(self) -> bool:
        """Whether any penalty of the gene layer is chosen by false-discovery rate."""
        return any(chosen.by == "fdr" for chosen in self.rules().values())


@dataclass(frozen=True, slots=True)
class Penalty(GenePenalty):
    """The `penalty` section: a rule for each kind of edge."""

    trait: Rule = setting(
        Rule(by="fdr", value=CREDIBLE),
        "The rule for gene→trait edges.",
        penalty_rule("fdr", *_TRAIT_RULES),
        note="by: fdr | edges_per_trait | edges | lambda",
    )
    trait_network: Rule = setting(
        Rule(by="edges_per_trait", value=1),
        "The rule for trait–trait edges.",
        penalty_rule(*_TRAIT_RULES),
    )


@dataclass(frozen=True, slots=True)
class Solver:
    """The `solver` section: the algorithm, its stopping rule and its memory."""

    method: Literal["block", "alternating", "joint"] = setting(
        "block",
        "`block` is the paper's Algorithm 2. `alternating` is its Algorithm 1, which holds dense "
        "matrices for each connected component. `joint` is its dense baseline, for small problems "
        "only.",
        note="block | alternating | joint",
    )
    tol: float = setting(
        0.01,
        "The paper's stopping rule: the subgradient's l1 norm over that of the parameters.",
        POSITIVE,
    )
    max_violation: float | None = setting(
        0.05,
        "Also required: no entry of the subgradient above this share of its penalty. `null` turns "
        "it off.",
        POSITIVE_OR_NULL,
    )
    penalize_diagonal: bool = setting(
        False,
        "Penalise Λ's diagonal too, as the paper's formula does. Its authors' programs do not.",
    )
    memory_mb: float | None = setting(
        None,
        "The solver's budget, in millions of bytes. If unset, the job's `mem_mb` less 500, and at "
        "most 60% of the machine. It never exceeds what a cluster allows the job.",
        POSITIVE_OR_NULL,
        note="null: from the job's resources, else from the machine",
    )


@dataclass(frozen=True, slots=True)
class Confidence:
    """The `confidence` section: the refits that give q-values and stability."""

    permutations: int | Auto = setting(
        AUTO,
        "Refits to shuffled genotypes, for the SNP edges' rates and q-values. `auto` makes "
        "[from 3 to 100](../docs/methods.md#how-many-shuffles), the fewer the larger the study. "
        "0 turns them off.",
        COUNT,
        note="refits to shuffled genotypes, for false-discovery rates",
    )
    subsamples: int = setting(
        0,
        "Refits to half of the samples, for each edge's stability. Try 20.",
        COUNT,
        note="refits to half of the samples, for each edge's stability",
    )


def certain_permutations(setting: int | Auto) -> int:
    """The number that is certain before the study has been read."""
    return FEWEST_PERMUTATIONS if setting == AUTO else setting


@dataclass(frozen=True, slots=True)
class Replication:
    """The `replication` section: the files of a second study, which is prepared as the first is."""

    expression: str | None = setting(
        None,
        "The expression of a [second study](../docs/replication.md): another cohort, or another "
        "tissue or condition of the same individuals.",
        FILE,
    )
    genotypes: str | list[str] | None = setting(
        None,
        "Its genotypes. If unset, the first study's.",
        GENOTYPES,
        note="null: the first study's",
    )
    covariates: str | None = setting(None, "Its covariates. If unset, it has none.", FILE)
    sample_map: str | None = setting(None, "Its sample map. If unset, it has none.", FILE)
    exclude_samples: list[str] = setting(
        [],
        "Its samples to leave out. If it has the first study's genotypes, those in "
        "`filter.exclude_samples` are left out too.",
        SAMPLES,
    )
    adjust: dict[str, Any] | None = setting(
        None,
        "The settings under `adjust` that differ for it, such as `{transform: log2}`. The others "
        "are the first study's.",
        changes_to(Adjust),
        note="only what differs from the first study's, such as {transform: log2}",
    )
    missing: dict[str, Any] | None = setting(None, "Likewise.", changes_to(Missing))
    sample_column: dict[str, Any] | None = setting(None, "Likewise.", changes_to(SampleColumn))
