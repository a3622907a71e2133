"""The settings under the headings that need to know of no others."""

from dataclasses import dataclass
from typing import Literal

from cggm.settings.declaration import (
    AMOUNT,
    COUNT,
    POSITIVE,
    POSITIVE_OR_NULL,
    SHARE,
    Job,
    listing,
    rule,
    setting,
    up_to,
)

PREPARE: tuple[Job, ...] = ("prepare",)
FIT: tuple[Job, ...] = ("fit",)
_BY_SIZE = "edges_per_gene", "edges", "lambda"
_BY_TRAITS = "edges_per_trait", "edges", "lambda"


@dataclass(frozen=True, slots=True)
class Filter:
    min_variance: float = setting(
        0.01,
        "Genes with less variance (divisor n) are dropped. It is taken after `tmm` and `log2`, and "
        "before anything else.",
        AMOUNT,
        jobs=PREPARE,
        note="of expression as read (after log2, if asked)",
    )
    top_genes: int | None = setting(
        None,
        "Keep only this many genes, the most variable.",
        {"minimum": 1, "description": "a whole number above 0, or null"},
        jobs=PREPARE,
        note="keep only this many, the most variable",
    )
    min_maf: float = setting(
        0.05, "SNPs with a lower minor allele frequency are dropped.", up_to(0.5), jobs=PREPARE
    )
    max_missing: float = setting(
        0.1,
        "SNPs and genes missing in a larger share of samples are dropped. Other gaps are filled "
        "with the mean.",
        up_to(1),
        jobs=PREPARE,
        note="per SNP and per gene; what is left is filled with the mean",
    )
    chromosomes: list[str] | str | None = setting(
        None,
        "Keep only the SNPs on these, such as `[1, 2, X]`. Genes are not affected.",
        listing("a list such as [1, 2, X], or null", "the name of a chromosome"),
        jobs=PREPARE,
        note="such as [1, 2, X]",
    )
    exclude_samples: list[str] = setting(
        [],
        "Samples to leave out, by genotype or expression ID.",
        listing('a list of IDs, such as ["S1", "007"]', "a sample's ID", least=0),
        jobs=PREPARE,
        note="genotype or expression IDs",
    )
    max_tied: float = setting(
        0.8,
        "Genes that have one value, as read, in a larger share of samples are dropped. Their few "
        "other values would give the strongest edges.",
        up_to(1),
        jobs=PREPARE,
        note="drop a gene that has one value in a larger share of samples",
    )


@dataclass(frozen=True, slots=True)
class Adjust:
    normalize: Literal["none", "tmm"] = setting(
        "none",
        "`tmm` turns raw counts into counts per million, with edgeR's TMM factors, before "
        "`transform`.",
        jobs=PREPARE,
        note="none | tmm: raw counts to counts per million, before `transform`",
    )
    transform: Literal["none", "log2", "rank_normal"] = setting(
        "none",
        "`log2` is log₂(x + 1). `rank_normal` gives each gene the normal quantiles of "
        "(rank − ½)/n; ties share a rank.",
        jobs=PREPARE,
        note="none | log2 | rank_normal",
    )
    standardize: bool = setting(
        True,
        "Scale each SNP and gene to unit variance, after covariates. If not, the penalties favour "
        "those that vary most.",
        jobs=PREPARE,
        note="each SNP and gene to unit variance, after covariates",
    )
    genotype_pcs: int = setting(
        0,
        "Add this many principal components of the filtered, standardised SNPs to the covariates. "
        "SNPs are not pruned for linkage first.",
        COUNT,
        jobs=PREPARE,
        note="principal components to add to the covariates",
    )
    expression_pcs: int = setting(
        0,
        "Add this many of the filtered, standardised genes, taken after the other covariates. "
        "They remove batch effects, but also large modules and hotspots.",
        COUNT,
        jobs=PREPARE,
    )
    categorical: list[str] = setting(
        [],
        "Covariates whose numbers are categories, such as batch codes.",
        listing("a list of covariates, such as [batch]", "a covariate's name", least=0),
        jobs=PREPARE,
        note="covariates whose numbers are categories",
    )
    relatedness: bool = setting(
        False,
        "Allow for relatives and structure, by a [mixed model](../docs/confidence.md#relatives) on "
        "the genotypes' kinship. For up to 5,000 samples.",
        jobs=PREPARE,
        note="allow for relatives, by a mixed model on the genotypes' kinship",
    )


@dataclass(frozen=True, slots=True)
class Rule:
    by: Literal["edges_per_gene", "edges_per_trait", "edges", "lambda", "fdr"]
    value: float


@dataclass(frozen=True, slots=True)
class Penalty:
    network: Rule = setting(
        Rule("edges_per_gene", 5), "The rule for gene–gene edges.", rule(*_BY_SIZE), jobs=FIT
    )
    snp: Rule = setting(
        Rule("edges_per_gene", 1), "The rule for SNP→gene edges.", rule(*_BY_SIZE, "fdr"), jobs=FIT
    )
    cis: Rule | None = setting(
        None,
        "If set, the rule for pairs within `cis_window`; `penalty.snp` then governs the rest. "
        "Needs gene positions. If unset while `penalty.snp` is by `fdr`, cis pairs get their own "
        "penalty at that same rate.",
        rule(*_BY_SIZE, "fdr"),
        jobs=FIT,
        note="such as {by: fdr, value: 0.05}; `snp` then governs the other pairs",
    )
    tolerance: float = setting(
        0.02,
        "How near an edge target is near enough, as a share of it.",
        SHARE,
        jobs=("fit", "traits"),
        note="how near an edge target is near enough",
    )
    trait: Rule = setting(
        Rule("fdr", 0.1),
        "The rule for gene→trait edges.",
        rule("fdr", *_BY_TRAITS),
        jobs=("traits",),
        note="by: fdr | edges_per_trait | edges | lambda",
    )
    trait_network: Rule = setting(
        Rule("edges_per_trait", 1),
        "The rule for trait–trait edges.",
        rule(*_BY_TRAITS),
        jobs=("traits",),
    )

    def rules(self) -> dict[str, Rule]:
        """The gene layer's, by the solver's name for each penalty."""
        return {"network": self.network, "snp": self.snp} | ({"cis": self.cis} if self.cis else {})

    @property
    def uses_fdr(self) -> bool:
        return any(chosen.by == "fdr" for chosen in self.rules().values())


@dataclass(frozen=True, slots=True)
class Solver:
    method: Literal["block", "alternating", "joint"] = setting(
        "block",
        "`block` is the paper's Algorithm 2. `alternating` is its Algorithm 1, which holds dense "
        "matrices for each connected component. `joint` is its dense baseline, for small problems "
        "only.",
        jobs=FIT,
        note="block | alternating | joint",
    )
    tol: float = setting(
        0.01,
        "The paper's stopping rule: the subgradient's l1 norm over that of the parameters.",
        POSITIVE,
        jobs=FIT,
    )
    max_violation: float | None = setting(
        0.05,
        "Also required: no entry of the subgradient above this share of its penalty. `null` turns "
        "it off.",
        POSITIVE_OR_NULL,
        jobs=FIT,
    )
    penalize_diagonal: bool = setting(
        False,
        "Penalise Λ's diagonal too, as the paper's formula does. Its authors' programs do not.",
        jobs=FIT,
    )
    memory_mb: float | None = setting(
        None,
        "The solver's budget, in millions of bytes. If unset, the job's `mem_mb` less 500, and at "
        "most 60% of the machine. It never exceeds what a cluster allows the job.",
        POSITIVE_OR_NULL,
        jobs=("fit", "traits"),
        note="null: from the job's resources, else from the machine",
    )
