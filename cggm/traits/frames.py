"""The trait layer's tables, as they pass from job to job.

In them, `t`, `a` and `b` are traits' indices, `j` is a gene's, and `row` is a SNP's row in
`Findings.snps`.
"""

from dataclasses import dataclass

import pandas as pd

from cggm._util.frames import Frames


@dataclass
class TraitEdges(Frames):
    """The results of the trait layer alone, which do not depend on the gene layer's fit."""

    traits: pd.DataFrame  # the fitted ones in order, and then the skipped
    adjusted: pd.DataFrame  # the study's samples × the fitted traits, with NaN where missing
    trait_edges: pd.DataFrame  # gene → trait, strongest first
    trait_network: pd.DataFrame  # the edges between traits
    held_out: pd.DataFrame  # individuals without expression: `genotyped`, and a column for each `t`
    held_out_basis: pd.DataFrame  # those individuals × their orthonormal covariates


@dataclass
class TraitFindings(Frames):
    """The results of joining the trait layer to the gene layer."""

    traits: pd.DataFrame  # as in `TraitEdges`, with the validation's `check_` columns
    trait_edges: pd.DataFrame
    trait_network: pd.DataFrame
    module_traits: pd.DataFrame
    snp_traits: pd.DataFrame  # the SNPs' total effects on the traits
    flows: pd.DataFrame  # each trait's strongest loci, by the module that carries their effect
