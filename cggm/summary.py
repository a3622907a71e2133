"""The fields of summary.json. They are public: add to them, but never rename or remove one."""

from dataclasses import dataclass, field
from typing import Any

from cggm._util.account import Account
from cggm._util.files import PathLike, read_json, write_json
from cggm._util.records import as_plain, from_plain
from cggm.settings.definitions import Settings
from cggm.settings.fields import AUTO

SUMMARY = "summary.json"
UNFINISHED = "UNFINISHED.txt"  # in an outdir, from the start of a run until its report is written


@dataclass(frozen=True, slots=True)
class FdrEstimate:
    """The false-discovery rate of a set of edges, estimated from permutations."""

    rate: float
    interval: list[float]  # the low and high ends of a 95% interval
    edges: int
    null_edges: list[int]  # the number of edges in each permutation
    reliable: bool = True  # false if the fit did not allow for structure, or for linkage


@dataclass(frozen=True, slots=True)
class PopulationStructure:
    """The test of whether expression follows relatives or ancestry that the covariates leave.

    It compares the kinship on half of the chromosomes with that on the others.
    """

    found: bool  # there is such structure, and expression follows it
    correlation: float  # between the two kinships, over pairs of samples
    inflation: float  # the excess variance of a test statistic, for a wholly heritable gene
    present: bool = False  # whether the two kinships agree beyond chance
    expression_p_value: float = 1.0  # for expression's following what they agree on


@dataclass(frozen=True, slots=True)
class ModuleLoci:
    """The credible loci that move modules."""

    pairs: int  # of a module and a locus: the credible rows of module_loci.tsv
    loci: int
    modules: int
    tested_modules: int  # that are large enough to be tested
    surest: list[str]  # the first few, in words


@dataclass(frozen=True, slots=True)
class SignalCounts:
    """What the tests of every gene found. All of it is credible."""

    signals: int
    genes: int  # with a signal
    unmapped_genes: int  # with a credible SNP edge, but no signal
    median_variants: float | None
    cis_tested: int  # genes that have a cis SNP
    cis_genes: int
    distant: int  # signals that are not known to be cis
    distant_genes: int
    unplaced: int  # those of them that lack a position
    few_samples: int  # signals that rest on a few samples


@dataclass(frozen=True, slots=True)
class PathCounts:
    """How effects travel. The first three count the distant signals."""

    direct: int
    mediated: int
    unresolved: int
    cancelling_edges: int
    arrows: int
    neighbour_edges: int  # credible network edges between genes that lie close together


@dataclass(frozen=True, slots=True)
class TraitCheck:
    """How well the SNPs' total effects predict the traits of held-out individuals.

    Those are the individuals with genotypes and traits, but no expression.
    """

    individuals: int
    traits: int
    correlation: float  # the traits' mean, weighted by the size of their predictions
    p_value: float
    caveat: str | None  # why it may be too hopeful


@dataclass(frozen=True, slots=True)
class TraitSummary:
    """The counts, penalties and FDR of the trait layer, which links genes to traits."""

    traits: int  # that were fitted
    skipped: int
    samples: int
    edges: int  # from a gene to a trait
    network_edges: int  # between traits
    lambda_trait: float
    lambda_trait_network: float
    fdr: FdrEstimate
    heritability: float | None
    converged: bool
    check: TraitCheck | None = None  # None if it could not be made
    credible_edges: int = 0
    chance_rate: float = 0.0  # the part of the FDR that is no association at all


@dataclass(frozen=True, slots=True)
class Tally:
    """What became of the credible results of one kind in the second study."""

    tested: int
    untested: int
    replicated: int
    different: int | None  # None for network edges, which have no such test


@dataclass(frozen=True, slots=True)
class ReplicationSummary:
    """The second study, and how much of the first holds there."""

    samples: int
    genes: int  # of the first study's, that it has too
    shared_individuals: int
    heritability: float | None  # of its mixed model
    credible: dict[str, Tally]  # for "cis_signals", "trans_edges", "module_loci" and so on
    slope_ratio: float | None  # the usual one of a second slope to its first, against the noise
    modules: int  # the credible ones that were tested
    preserved_modules: int
    caveat: str | None


@dataclass(frozen=True, slots=True)
class StatisticsSummary:
    """The summary statistics of the cis pairs."""

    pairs: int
    files: list[str]  # as paths in the outdir


@dataclass(frozen=True, slots=True)
class GwasSummary:
    """One GWAS. The last four count what colocalises."""

    variants: int  # of the study's, that it has too
    tested: int  # signals and module loci
    untested: int
    hits: int
    cis_genes: int
    distant_genes: int
    modules: int


@dataclass(frozen=True, slots=True)
class InteractionCounts:
    """The effects that vary with one covariate."""

    tested: int
    untested: int
    credible: int
    genes: int  # with a credible one
    modules: int


@dataclass(frozen=True, slots=True)
class ConditionScan:
    """The scan of the differences between two conditions."""

    individuals: int
    tested_genes: int
    genes: int  # with a credible effect on the difference
    new_genes: int  # with one that is no signal of the first study
    scale: float  # what the second study's expression was divided by


@dataclass(frozen=True, slots=True)
class InteractionSummary:
    covariates: dict[str, InteractionCounts]
    conditions: ConditionScan | None  # None without enough individuals in two studies


@dataclass(frozen=True, slots=True)
class GeneLayerSummary:
    """The figures that every run has."""

    samples: int
    snps: int
    genes: int
    covariates: list[str]
    lambda_network: float
    lambda_snp: float
    lambda_cis: float | None
    network_edges: int
    snp_edges: int
    cis_edges: int
    trans_edges: int
    snp_fdr: float | None
    snp_fdr_caveat: str | None
    fdr: dict[str, FdrEstimate]  # for "all", "cis" and "trans"
    structure: PopulationStructure | None  # None if it could not be tested
    heritability: float | None  # of the mixed model
    flagged: dict[str, int]  # the number of samples with each flag that could be checked
    unchecked: dict[str, str]  # for each other flag, why it could not
    targets: dict[str, int]  # the numbers of edges that the penalty search aimed for
    modules: int
    hotspots: int
    objective: float
    converged: bool
    versions: dict[str, str]
    credible_network_edges: int
    credible_snp_edges: int | None  # None without permutations
    credible_hotspots: int
    labelled_modules: int | None  # None without gene sets
    network_inflation: float  # the genomic-control factor in the test of network edges
    ancestry_components: int  # that stand in for the mixed model in a large study
    chosen: dict[str, str]  # for each `auto`, its value and why
    caveats: dict[str, str]  # a few words for each figure in doubt
    credible_modules: int
    module_loci: ModuleLoci
    signals: SignalCounts
    paths: PathCounts
    permuted_share: float  # of the genome, in each permutation


@dataclass(frozen=True, slots=True)
class SummaryPart:
    """What one stage adds to the summary."""

    fields: dict[str, Any]  # its own, as plain values
    warnings: list[str]
    inputs: dict[str, str]  # the checksum of each file that it read
    account: Account  # of how it read them
    decided: dict[str, Any] = field(default_factory=dict)  # its settings' values, where `auto`

    def save(self, path: PathLike) -> None:
        write_json(path, as_plain(self))

    @classmethod
    def load(cls, path: PathLike) -> "SummaryPart":
        return from_plain(cls, read_json(path))


@dataclass(frozen=True, slots=True)
class Summary(GeneLayerSummary):
    """The whole of summary.json. docs/outputs.md describes its fields."""

    warnings: list[str]
    settings: Settings
    inputs: dict[str, str]
    account: Account
    # Each optional stage has a field, which is None without it.
    traits: TraitSummary | None = None
    replication: ReplicationSummary | None = None
    summary_statistics: StatisticsSummary | None = None
    gwas: dict[str, GwasSummary] | None = None
    interactions: InteractionSummary | None = None

    @classmethod
    def join(cls, parts: list[SummaryPart], settings: Settings) -> "Summary":
        plain: dict[str, Any] = {"settings": as_plain(settings), "inputs": {}, "account": {}}
        for part in parts:
            plain |= part.fields
            plain["inputs"] |= part.inputs
            plain["account"] |= part.account
            plain["settings"] = with_decisions(plain["settings"], part.decided)
        plain["warnings"] = list(dict.fromkeys(text for part in parts for text in part.warnings))
        return from_plain(cls, plain)

    def save(self, path: PathLike) -> None:
        write_json(path, as_plain(self), indent=2)

    @classmethod
    def load(cls, path: PathLike) -> "Summary":
        """Read a summary that this version wrote. `read_results` opens those of any."""
        return from_plain(cls, read_json(path))


def with_decisions(settings: Any, decided: Any) -> Any:
    """Plain settings, with each `auto` replaced by the value at the same place in `decided`."""
    if isinstance(settings, dict) and isinstance(decided, dict):
        return {key: with_decisions(item, decided.get(key, item)) for key, item in settings.items()}
    return decided if settings == AUTO else settings
