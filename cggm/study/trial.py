"""A trial of a study's preparation, for `cggm check`: the run's own steps, on a few variants.

More variants can only help, so a study that passes on a few will pass on all. One that is refused
for want of SNPs is tried on more, and in the end on all, so that the refusal is the run's own.
"""

import tempfile
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
import pandas as pd

from cggm._util.account import Account
from cggm._util.arrays import Array, thinned
from cggm.errors import TooFewSnps
from cggm.settings.fields import AUTO, Auto
from cggm.settings.for_jobs import StudySettings
from cggm.settings.sections import Adjust
from cggm.study.adjustment import (
    FilteredStudy,
    adjustment_basis,
    filter_study,
    regress_out_covariates,
)
from cggm.study.cis import require_cis_pairs
from cggm.study.covariates import require_components
from cggm.study.dropped import Dropped
from cggm.study.files import GENOTYPES, PROXIES
from cggm.study.inputs import StudyInputs, read_inputs
from cggm.study.linkage import measure_linkage
from cggm.study.places import Places
from cggm.study.variants.proxies import load_proxy_places

_FIRST_VARIANTS = 2000
_GROWTH = 30  # of the number of variants, from one attempt to the next
_MAX_PCA_SAMPLES = 2000  # the components of a larger study take minutes, so they are only counted


@dataclass(frozen=True)
class Trial:
    """What a run would fit."""

    settings: StudySettings
    inputs: StudyInputs
    genes: pd.DataFrame
    snps: int  # an estimate, unless every variant was tried
    basis: Array  # of the covariates and components
    dropped: Dropped  # the samples and genes that reading left out
    tried_snps: pd.DataFrame  # a few of those that pass the filters
    y: Array  # the adjusted expression, genes × samples


def try_study(
    settings: StudySettings, account: Account, cis_window: int | Auto | None = None
) -> Trial:
    """Raise the `InputError` that a run would. Given a `cis_window`, a pair must lie within it."""
    dropped = Dropped()
    inputs, most = read_inputs(settings, dropped, account), _FIRST_VARIANTS
    # No number of variants would give a pair to genes that are not on their chromosomes.
    could_pair = inputs.genes.key.isin(set(inputs.variants.key.unique()) - {""}).any()
    while True:
        try:
            with tempfile.TemporaryDirectory() as folder:
                window = cis_window if could_pair else None
                study, basis = _attempt(inputs, settings, window, Path(folder), most)
        except TooFewSnps:
            if most >= len(inputs.variants):
                raise
            most *= _GROWTH
        else:
            break
    if cis_window is not None:
        require_cis_pairs(could_pair)
    snps = round(len(study.snps) / study.decoded_share)
    tried = study.snps.iloc[thinned(np.arange(len(study.snps)), _FIRST_VARIANTS)]
    tried = tried.reset_index(drop=True)
    return Trial(inputs.settings, inputs, study.genes, snps, basis, dropped, tried, study.y)


def _attempt(
    inputs: StudyInputs,
    settings: StudySettings,
    cis_window: int | Auto | None,
    folder: Path,
    most: int,
) -> tuple[FilteredStudy, Array]:
    variants, dropped = inputs.variants.copy(deep=False), Dropped()
    spare = replace(inputs, variants=variants, genes=inputs.genes.copy(), y=inputs.y.copy())
    study = filter_study(spare, settings.filter, folder / GENOTYPES, dropped, most)
    basis = adjustment_basis(study, _affordable(study, inputs.settings.adjust))
    regress_out_covariates(study, basis, dropped)
    if cis_window is not None:
        if cis_window == AUTO:
            cis_window = measure_linkage(study.open_store(), study.snps).window
        proxies = load_proxy_places(folder / PROXIES, study.snps.row.to_numpy())
        places = Places(study.snps, proxies, study.genes)
        require_cis_pairs(bool(places.cis_snps(cis_window).sizes().any()))
    return study, basis


def _affordable(study: FilteredStudy, adjust: Adjust) -> Adjust:
    """The settings less any components that would take long, if there are variables enough."""
    if len(study.samples) <= _MAX_PCA_SAMPLES:
        return adjust
    require_components(adjust.genotype_pcs, len(study.snps), "genotype_pcs")
    require_components(adjust.expression_pcs, len(study.genes), "expression_pcs")
    return replace(adjust, genotype_pcs=0, expression_pcs=0)
