"""The result tables, as one job hands them to the next.

This module imports little, so that the jobs that only draw start quickly.
"""

from dataclasses import dataclass

import pandas as pd

from cggm._util.frames import Frames
from cggm.thresholds import CREDIBLE


@dataclass
class Findings(Frames):
    """The gene layer's result tables, each saved as a Parquet file.

    Those that users get have the columns in `cggm.export.columns`, and further ones for indices
    (`i`, `j`, `a`, `b`) and layout (`x`, `y`).
    """

    network_edges: pd.DataFrame
    snp_edges: pd.DataFrame
    genes: pd.DataFrame
    snps: pd.DataFrame  # only those with an edge
    total_effects: pd.DataFrame
    hotspots: pd.DataFrame
    modules: pd.DataFrame
    module_scores: pd.DataFrame
    module_loci: pd.DataFrame
    signals: pd.DataFrame
    signal_variants: pd.DataFrame
    targets: pd.DataFrame  # `hotspot` and `j`, of hotspots tested for a label; strongest first
    enrichment: pd.DataFrame
    mediators: pd.DataFrame
    network_test: pd.DataFrame  # one row: genomic control's `inflation`, and `HiddenFactors`
    null_edges: pd.DataFrame  # the SNP edges of the permutations
    search: pd.DataFrame  # a row for each fit of the penalty search
    history: pd.DataFrame  # a row for each iteration of the solver
    chromosomes: pd.DataFrame  # the spans of the SNPs and of the genes, in genome order
    variances: pd.DataFrame  # each gene's `variance`, before the filter on it
    samples: pd.DataFrame  # each sample's quality-control figures and `flags`
    kinships: pd.DataFrame  # a histogram: the number of `pairs` of samples at each `kinship`

    @property
    def credible_module_loci(self) -> pd.DataFrame:
        return self.module_loci[self.module_loci.q_value <= CREDIBLE]
