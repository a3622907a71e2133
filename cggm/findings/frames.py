"""The findings as they travel from job to job. It is light to import, for those that only draw."""

from dataclasses import dataclass, fields
from pathlib import Path
from typing import Self

import pandas as pd

from cggm.study.prepared import load_frame, save_frame


@dataclass
class Frames:
    """Each field is a data frame, and has a file."""

    def save(self, folder: Path) -> None:
        for field in fields(self):
            save_frame(getattr(self, field.name), folder / f"{field.name}.parquet")

    @classmethod
    def load(cls, folder: Path) -> Self:
        return cls(*(load_frame(folder / f"{field.name}.parquet") for field in fields(cls)))


@dataclass
class Findings(Frames):
    """The result tables, with extra columns for indices and layout that users do not get."""

    network_edges: pd.DataFrame
    snp_edges: pd.DataFrame
    genes: pd.DataFrame
    snps: pd.DataFrame
    total_effects: pd.DataFrame
    hotspots: pd.DataFrame
    modules: pd.DataFrame
    targets: pd.DataFrame  # of the hotspots that were tested for a label, strongest first
    enrichment: pd.DataFrame
    mediators: pd.DataFrame
    network_test: pd.DataFrame  # one row, with its `inflation`
    null_edges: pd.DataFrame
    search: pd.DataFrame
    history: pd.DataFrame
    chromosomes: pd.DataFrame  # in genome order
    variances: pd.DataFrame
    samples: pd.DataFrame
    kinships: pd.DataFrame  # a histogram of the pairs of samples


@dataclass
class TraitEdges(Frames):
    """From the trait layer alone. `t`, `a` and `b` are traits' indices, and `j` a gene's."""

    traits: pd.DataFrame  # the fitted ones in order, and then the skipped
    trait_edges: pd.DataFrame
    trait_network: pd.DataFrame
    spare: pd.DataFrame  # individuals without expression: `genotyped`, and a column for each `t`
    spare_basis: pd.DataFrame


@dataclass
class TraitFindings(Frames):
    """From both layers."""

    traits: pd.DataFrame
    trait_edges: pd.DataFrame
    trait_network: pd.DataFrame
    snp_traits: pd.DataFrame
    flows: pd.DataFrame  # each trait's strongest loci, by the module that carries their effect
