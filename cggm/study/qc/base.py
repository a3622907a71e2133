"""What a check is given, and what it answers."""

import json
from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import Any

import pandas as pd

from cggm._util.arrays import Array
from cggm.settings.definitions import Settings
from cggm.study.variants.store import GenotypeStore
from cggm.summary import Structure

FLAGS = "duplicate", "relative", "mixup", "outlier", "sex"
_NAMED = 6


@dataclass(frozen=True)
class QcData:
    names: list[str]
    sexes: Array  # "male", "female" or ""
    y: Array  # genes × samples, less the covariates, each of unit variance
    basis: Array  # of the covariates
    profiles: Array  # genes × samples, less only their own components: see `without_hidden_factors`
    store: GenotypeStore
    snps: pd.DataFrame
    structure: Structure | None
    settings: Settings

    def line_to_paste(self, samples: Iterable[int]) -> str:
        """It keeps those already excluded. Quotes stop YAML from reading an ID as a number."""
        ids = [*self.settings.filter.exclude_samples, *(self.names[k] for k in samples)]
        return f"this line under filter:\n  exclude_samples: {json.dumps(ids, ensure_ascii=False)}"


@dataclass
class CheckResult:
    flags: dict[str, Array] = field(default_factory=dict)  # whether each sample has it
    figures: dict[str, Any] = field(default_factory=dict)  # columns of samples.tsv
    skipped: dict[str, str] = field(default_factory=dict)  # why a flag could not be looked for


def some(items: list[str]) -> str:
    rest = f", and {len(items) - _NAMED:,} more in tables/samples.tsv" * (len(items) > _NAMED)
    return ", ".join(items[:_NAMED]) + rest
