"""The fields of summary.json. They are public: add to them, but never rename or remove one."""

from dataclasses import dataclass, replace

from cggm._util.files import PathLike, read_json, write_json
from cggm._util.records import as_plain, from_plain
from cggm.settings.definitions import Settings


@dataclass(frozen=True, slots=True)
class InputRecord:
    """What a job that read further files adds to the summary."""

    warnings: list[str]
    inputs: dict[str, str]


@dataclass(frozen=True, slots=True)
class FdrEstimate:
    """The share of some edges that is false."""

    rate: float
    interval: list[float]
    edges: int
    null_edges: list[int]  # of each shuffle
    reliable: bool = True  # false if there are relatives that the fit did not allow for


@dataclass(frozen=True, slots=True)
class Structure:
    """How far kinship on half of the chromosomes agrees with that on the others."""

    found: bool
    correlation: float
    inflation: float  # of a test statistic's variance, for a wholly heritable gene, less 1


@dataclass(frozen=True, slots=True)
class TraitCheck:
    """How well the SNPs' totals predict the traits of individuals without expression."""

    individuals: int
    traits: int
    correlation: float  # the traits' mean, weighted by the size of their predictions
    p_value: float
    caveat: str | None  # why it may be too hopeful


@dataclass(frozen=True, slots=True)
class TraitSummary:
    traits: int
    skipped: int
    samples: int
    edges: int
    network_edges: int
    lambda_trait: float
    lambda_trait_network: float
    fdr: FdrEstimate
    heritability: float | None
    converged: bool
    check: TraitCheck | None = None  # None if it could not be made


@dataclass(frozen=True, slots=True)
class TraitRecord:
    """What the trait layer's job hands on."""

    summary: TraitSummary
    reading: InputRecord


@dataclass(frozen=True, slots=True)
class Summary:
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
    structure: Structure | None  # None if it could not be tested
    heritability: float | None  # of the mixed model
    flagged: dict[str, int]  # samples with each flag that could be looked for
    unchecked: dict[str, str]  # why the others could not
    targets: dict[str, int]
    modules: int
    hotspots: int
    objective: float
    converged: bool
    warnings: list[str]
    settings: Settings
    versions: dict[str, str]
    inputs: dict[str, str]
    credible_network_edges: int
    credible_snp_edges: int | None  # None without permutations
    credible_hotspots: int | None
    labelled_modules: int | None  # None without gene sets
    network_inflation: float
    traits: TraitSummary | None = None

    def after(self, reading: InputRecord) -> "Summary":
        warnings, inputs = self.warnings + reading.warnings, self.inputs | reading.inputs
        return replace(self, warnings=warnings, inputs=inputs)

    def save(self, path: PathLike) -> None:
        write_json(path, as_plain(self), indent=2)

    @classmethod
    def load(cls, path: PathLike) -> "Summary":
        return from_plain(cls, read_json(path))
