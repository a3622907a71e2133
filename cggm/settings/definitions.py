"""Every setting: its type, default, meaning and limits, and the jobs that it affects.

The sections come first, in the order of the settings file, and `Settings` gathers them at the end.
After a change, run `make settings` to rewrite the files in config/.
"""

from dataclasses import dataclass, replace
from typing import Any, Literal

from cggm._util.records import as_plain
from cggm.settings.fields import (
    AUTO,
    COLUMN,
    COUNT,
    FILE,
    NON_NEGATIVE,
    POSITIVE,
    POSITIVE_OR_NULL,
    PROPORTION,
    SPELLINGS,
    Auto,
    Declaration,
    Job,
    entries,
    heading,
    list_of,
    penalty_rule,
    setting,
    zero_to,
)
from cggm.settings.filesets import find_filesets
from cggm.thresholds import CREDIBLE, FEWEST_PERMUTATIONS

# The settings that name input files.
INPUTS = "genotypes", "expression", "annotation", "covariates", "sample_map", "gene_sets", "traits"

# The commonest values of a setting's `jobs`.
PREPARE: tuple[Job, ...] = ("prepare",)
FIT: tuple[Job, ...] = ("fit",)

# What a penalty rule's `by` may be in each layer. Some penalties also allow "fdr".
_GENE_RULES = "edges_per_gene", "edges", "lambda"
_TRAIT_RULES = "edges_per_trait", "edges", "lambda"


# Conditions for `only_if`: where they are false, changing the setting does not rerun the fit.
def _fit_uses_permutations(settings: "Settings") -> bool:
    return settings.penalty.uses_fdr


def _fit_tells_cis_from_trans(settings: "Settings") -> bool:
    return settings.penalty.cis is not None or settings.penalty.uses_fdr


@dataclass(frozen=True, slots=True)
class Missing:
    """The `missing` section: further spellings of a missing value, for each table."""

    expression: list[float | str] = setting(
        [], "Numbers or words that mean a missing value, such as `[0]`.", SPELLINGS, jobs=PREPARE
    )
    covariates: list[float | str] = setting([], "Likewise.", SPELLINGS, jobs=PREPARE)
    traits: list[float | str] = setting(
        [], "Likewise, such as `[-1, -3]`.", SPELLINGS, jobs=("traits",)
    )


@dataclass(frozen=True, slots=True)
class SampleColumn:
    """The `sample_column` section: which column of each table names the samples."""

    expression: str | None = setting(
        None,
        "The heading, or the number from 1, of the column that [names the samples]"
        "(../docs/inputs.md#which-cells-name-the-samples). With samples in columns: `header`, or "
        "the name of the row.",
        COLUMN,
        jobs=PREPARE,
    )
    covariates: str | None = setting(None, "Likewise.", COLUMN, jobs=PREPARE)
    traits: str | None = setting(None, "Likewise.", COLUMN, jobs=("traits",))


@dataclass(frozen=True, slots=True)
class Filter:
    """The `filter` section: which samples, SNPs and genes are kept."""

    min_variance: float = setting(
        0.01,
        "Genes with less variance (divisor n) are dropped. It is taken after `tmm` and `log2`, and "
        "before anything else.",
        NON_NEGATIVE,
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
        0.05, "SNPs with a lower minor allele frequency are dropped.", zero_to(0.5), jobs=PREPARE
    )
    max_missing: float = setting(
        0.1,
        "SNPs and genes missing in a larger share of samples are dropped. Other gaps in a SNP take "
        "its mean, and those in a gene what the covariates predict.",
        zero_to(1),
        jobs=PREPARE,
        note="per SNP and per gene; what is left is filled in",
    )
    chromosomes: list[str] | str | None = setting(
        None,
        "Keep only the SNPs on these, such as `[1, 2, X]`. Genes are not affected.",
        list_of("a list such as [1, 2, X], or null", "the name of a chromosome"),
        jobs=PREPARE,
        note="such as [1, 2, X]",
    )
    exclude_samples: list[str] = setting(
        [],
        "Samples to leave out, by genotype or expression ID.",
        list_of('a list of IDs, such as ["S1", "007"]', "a sample's ID", min_items=0),
        jobs=PREPARE,
        note="genotype or expression IDs",
    )
    max_tied: float = setting(
        0.8,
        "Genes that have one value, as read, in a larger share of samples are dropped. Their few "
        "other values would give the strongest edges.",
        zero_to(1),
        jobs=PREPARE,
        note="drop a gene that has one value in a larger share of samples",
    )


@dataclass(frozen=True, slots=True)
class Adjust:
    """The `adjust` section: normalisation, covariates and relatedness."""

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
        list_of("a list of covariates, such as [batch]", "a covariate's name", min_items=0),
        jobs=PREPARE,
        note="covariates whose numbers are categories",
    )
    relatedness: bool | Auto = setting(
        AUTO,
        "Allow for relatives and ancestry, by a [mixed model](../docs/confidence.md#relatives) on "
        "the genotypes' kinship, for up to 5,000 samples. `auto` does so if expression follows "
        "structure that the covariates leave.",
        jobs=PREPARE,
        note="auto | true | false: a mixed model, for relatives and ancestry",
    )


@dataclass(frozen=True, slots=True)
class Rule:
    """How a penalty is chosen: to reach a number of edges or an FDR, or as a given lambda."""

    by: Literal["edges_per_gene", "edges_per_trait", "edges", "lambda", "fdr"]
    value: float


@dataclass(frozen=True, slots=True)
class Penalty:
    """The `penalty` section: a rule for each kind of edge."""

    network: Rule = setting(
        Rule(by="edges_per_gene", value=5),
        "The rule for gene–gene edges.",
        penalty_rule(*_GENE_RULES),
        jobs=FIT,
    )
    snp: Rule = setting(
        Rule(by="edges_per_gene", value=1),
        "The rule for SNP→gene edges.",
        penalty_rule(*_GENE_RULES, "fdr"),
        jobs=FIT,
    )
    cis: Rule | None = setting(
        None,
        "If set, the rule for pairs within `cis_window`; `penalty.snp` then governs the rest. "
        "Needs gene positions. If unset while `penalty.snp` is by `fdr`, cis pairs get their own "
        "penalty at that same rate.",
        penalty_rule(*_GENE_RULES, "fdr"),
        jobs=FIT,
        note="such as {by: fdr, value: 0.05}; `snp` then governs the other pairs",
    )
    tolerance: float = setting(
        0.02,
        "How near an edge target is near enough, as a share of it.",
        PROPORTION,
        jobs=("fit", "traits"),
        note="how near an edge target is near enough",
    )
    trait: Rule = setting(
        Rule(by="fdr", value=CREDIBLE),
        "The rule for gene→trait edges.",
        penalty_rule("fdr", *_TRAIT_RULES),
        jobs=("traits",),
        note="by: fdr | edges_per_trait | edges | lambda",
    )
    trait_network: Rule = setting(
        Rule(by="edges_per_trait", value=1),
        "The rule for trait–trait edges.",
        penalty_rule(*_TRAIT_RULES),
        jobs=("traits",),
    )

    def rules(self) -> dict[str, Rule]:
        """Return the gene layer's rules, keyed by the solver's name for each penalty."""
        return {"network": self.network, "snp": self.snp} | ({"cis": self.cis} if self.cis else {})

    @property
    def uses_fdr(self) -> bool:
        """Whether any penalty of the gene layer is chosen by false-discovery rate."""
        return any(chosen.by == "fdr" for chosen in self.rules().values())


@dataclass(frozen=True, slots=True)
class Solver:
    """The `solver` section: the algorithm, its stopping rule and its memory."""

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


@dataclass(frozen=True, slots=True)
class Confidence:
    """The `confidence` section: the refits that give q-values and stability."""

    permutations: int | Auto = setting(
        AUTO,
        "Refits to shuffled genotypes, for false-discovery rates and q-values. `auto` makes "
        "[from 3 to 100](../docs/confidence.md#how-many-shuffles), as the study's size affords. "
        "0 turns them off.",
        COUNT,
        jobs=FIT,
        only_if=_fit_uses_permutations,
        note="refits to shuffled genotypes, for false-discovery rates",
    )
    subsamples: int = setting(
        0,
        "Refits to half of the samples, for each edge's stability. Try 20.",
        COUNT,
        jobs=(),
        note="refits to half of the samples, for each edge's stability",
    )

    @property
    def fewest_permutations(self) -> int:
        """The number that is certain before the study has been read."""
        return FEWEST_PERMUTATIONS if self.permutations == AUTO else self.permutations


@dataclass(frozen=True, slots=True)
class Settings:
    """All settings: the input files, a few general options, and the sections above."""

    genotypes: str | list[str] | None = setting(
        None,
        "A PLINK 1 or 2 prefix, or the path of the `.bed` or `.pgen`; a list of these; or a "
        "pattern with `{chrom}`.",
        list_of(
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
        Penalty, "by: edges_per_gene | edges | lambda; for snp and cis, also fdr"
    )
    solver: Solver = heading(Solver)
    confidence: Confidence = heading(Confidence)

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
