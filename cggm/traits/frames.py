"""The trait layer's results as they travel from job to job."""

from dataclasses import dataclass

import pandas as pd

from cggm._util.frames import Frames


@dataclass
class TraitEdges(Frames):
    """From the trait layer alone. `t`, `a` and `b` are traits' indices, and `j` a gene's."""

    traits: pd.DataFrame  # the fitted ones in order, and then the skipped
    trait_edges: pd.DataFrame
    trait_network: pd.DataFrame
    held_out: pd.DataFrame  # individuals without expression: `genotyped`, and a column for each `t`
    held_out_basis: pd.DataFrame


@dataclass
class TraitFindings(Frames):
    """From both layers."""

    traits: pd.DataFrame
    trait_edges: pd.DataFrame
    trait_network: pd.DataFrame
    snp_traits: pd.DataFrame
    flows: pd.DataFrame  # each trait's strongest loci, by the module that carries their effect
