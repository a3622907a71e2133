"""The input and the result that all the checks of samples share."""

from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import Any

import pandas as pd

from cggm._util.arrays import Array
from cggm.settings.for_jobs import StudySettings
from cggm.study.samples.filtering import exclusion_advice
from cggm.study.variants.store import GenotypeStore
from cggm.summary import PopulationStructure

FLAGS = "duplicate", "relative", "mixup", "outlier", "sex"
_MAX_LISTED = 6


@dataclass(frozen=True)
class QcData:
    """The filtered study, as the checks see it."""

    names: list[str]
    sexes: Array  # "male", "female" or ""
    genotyped: Array  # whose genotypes each sample has; replicates of a strain share them
    y: Array  # expression (genes × samples), adjusted for the covariates and standardised
    basis: Array  # covariates × samples, orthonormal
    profiles: Array  # expression (genes × samples) from `without_hidden_factors`
    store: GenotypeStore
    snps: pd.DataFrame
    structure: PopulationStructure | None
    settings: StudySettings

    def exclusion_advice(self, samples: Iterable[int]) -> str:
        """Return the end of a warning: a line for the settings that excludes these samples."""
        return exclusion_advice(self.settings, [self.names[k] for k in samples])


@dataclass
class CheckResult:
    """What one check found: the samples it flags, its statistics, and what it had to skip."""

    flags: dict[str, Array] = field(default_factory=dict)  # a mask of the samples for each flag
    columns: dict[str, Any] = field(default_factory=dict)  # for samples.tsv
    skipped: dict[str, str] = field(default_factory=dict)  # why a flag's check was not made


def abridged_list(items: list[str]) -> str:
    """Join the first few items for a warning, and say how many more there are."""
    listed, rest = ", ".join(items[:_MAX_LISTED]), len(items) - _MAX_LISTED
    return f"{listed}, and {rest:,} more in tables/samples.tsv" if rest > 0 else listed
