"""The findings as they travel from job to job. It is light to import, for those that only draw."""

from dataclasses import dataclass

import pandas as pd

from cggm._util.frames import Frames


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
