"""What the search hands on beside the model."""

from dataclasses import dataclass
from typing import Any


@dataclass(frozen=True, slots=True)
class SearchRecord:
    trials: list[dict[str, Any]]  # the rows of search.tsv
    targets: dict[str, int]  # named as its columns
    warnings: list[str]
