"""The parts of the settings that the larger jobs take. A job reruns only if its part changes."""

from dataclasses import dataclass, field, replace
from typing import Self

from cggm.settings.definitions import Settings
from cggm.settings.fields import AUTO, Auto
from cggm.settings.filesets import find_filesets, same_filesets
from cggm.settings.sections import Adjust, Filter, GenePenalty, Rule, Solver


@dataclass(frozen=True)
class TableSettings:
    """What the user has said about one table, in `missing` and `sample_column`."""

    missing: list[float | str] = field(default_factory=list)
    sample_column: str | None = None


@dataclass(frozen=True)
class StudySettings:
    """What it takes to prepare a study: the first, or the one under `replication`."""

    genotypes: str | list[str]
    expression: str
    annotation: str | None
    covariates: str | None
    sample_map: str | None
    expression_table: TableSettings
    covariates_table: TableSettings
    filter: Filter
    adjust: Adjust
    is_second: bool = False
    own_adjustments: list[str] = field(default_factory=list)  # names under `replication.adjust`
    # These two depend on the first study's data, so `replication.inherited` sets them.
    excluded_individuals: list[str] = field(default_factory=list)  # by their genotypes' IDs
    genes_per_component: float = 0  # with fewer genes, it gets fewer components of expression

    @classmethod
    def first(cls, settings: Settings) -> Self:
        assert settings.genotypes and settings.expression
        missing, column = settings.missing, settings.sample_column
        return cls(
            genotypes=settings.genotypes,
            expression=settings.expression,
            annotation=settings.annotation,
            covariates=settings.covariates,
            sample_map=settings.sample_map,
            expression_table=TableSettings(missing.expression, column.expression),
            covariates_table=TableSettings(missing.covariates, column.covariates),
            filter=settings.filter,
            adjust=settings.adjust,
        )

    @classmethod
    def second(cls, settings: Settings) -> Self:
        """The second study has its own files and exclusions, and takes over what is not given."""
        own = settings.replication
        assert own.expression and settings.genotypes
        is_own = own.genotypes and not same_filesets(own.genotypes, settings.genotypes)
        merged = replace(
            settings,
            genotypes=own.genotypes if is_own else settings.genotypes,
            expression=own.expression,
            covariates=own.covariates,
            sample_map=own.sample_map,
            # Its most variable genes need not be the first study's.
            filter=replace(settings.filter, top_genes=None, exclude_samples=own.exclude_samples),
            adjust=replace(settings.adjust, **own.adjust or {}),
            missing=replace(settings.missing, **own.missing or {}),
            sample_column=replace(settings.sample_column, **own.sample_column or {}),
        )
        return replace(cls.first(merged), is_second=True, own_adjustments=sorted(own.adjust or {}))

    @property
    def exclusion_heading(self) -> str:
        """The heading that this study's `exclude_samples` stands under, for messages."""
        return "replication" if self.is_second else "filter"

    @property
    def exclusion_setting(self) -> str:
        return f"{self.exclusion_heading}.exclude_samples"

    @property
    def map_setting(self) -> str:
        """What this study's `sample_map` is called, for messages."""
        return "replication.sample_map" if self.is_second else "sample_map"

    def tables(self) -> list[str]:
        paths = self.expression, self.annotation, self.covariates, self.sample_map
        return [path for path in paths if path]

    def files(self) -> list[str]:
        """The path of every file that preparation reads."""
        filesets = find_filesets(self.genotypes)
        return [str(path) for files in filesets for path in files] + self.tables()


@dataclass(frozen=True)
class FitSettings:
    """What a fit of the gene layer, or a refit, depends on."""

    penalty: GenePenalty
    solver: Solver
    seed: int
    cis_window: int | Auto  # left at auto where no penalty tells cis from trans
    permutations: int | Auto  # 0 where the job makes none

    @classmethod
    def of(cls, settings: Settings, permutes: bool = False) -> Self:
        """A search by FDR makes permutations, as does a job that `permutes`."""
        given = settings.penalty
        penalty = GenePenalty(given.network, given.snp, given.cis, given.tolerance)
        return cls(
            penalty=penalty,
            solver=settings.solver,
            seed=settings.seed,
            cis_window=settings.cis_window if penalty.cis or penalty.uses_fdr else AUTO,
            permutations=settings.confidence.permutations if permutes or penalty.uses_fdr else 0,
        )


@dataclass(frozen=True)
class SummarySettings:
    """What the gene layer's warnings and choices refer to, as the user gave it."""

    penalty: GenePenalty
    cis_window: int | Auto
    permutations: int | Auto
    relatedness: bool | Auto

    @classmethod
    def of(cls, settings: Settings) -> Self:
        return cls(
            penalty=FitSettings.of(settings).penalty,
            cis_window=settings.cis_window,
            permutations=settings.confidence.permutations,
            relatedness=settings.adjust.relatedness,
        )


@dataclass(frozen=True)
class TraitSettings:
    """What the fit of the trait layer depends on."""

    path: str
    table: TableSettings
    penalty: Rule
    network_penalty: Rule
    tolerance: float
    seed: int
    memory_mb: float | None

    @classmethod
    def of(cls, settings: Settings) -> Self:
        assert settings.traits
        return cls(
            path=settings.traits,
            table=TableSettings(settings.missing.traits, settings.sample_column.traits),
            penalty=settings.penalty.trait,
            network_penalty=settings.penalty.trait_network,
            tolerance=settings.penalty.tolerance,
            seed=settings.seed,
            memory_mb=settings.solver.memory_mb,
        )
