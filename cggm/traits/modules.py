"""Module–trait associations: each module's score against each trait, as in WGCNA's heat map."""

from dataclasses import replace

import numpy as np
import pandas as pd

from cggm.findings.modules.eigengenes import scores_in
from cggm.stats.fdr import benjamini_hochberg
from cggm.stats.mixed_model import reml_heritabilities, residuals_among
from cggm.stats.p_values import correlation_p_values
from cggm.stats.regression import to_unit_length
from cggm.study.prepared_study import Study
from cggm.tables.findings import GeneLayer
from cggm.tables.traits import TraitEdges
from cggm.thresholds import MIN_TESTED_MODULE_GENES
from cggm.traits.adjust import ancestry_axes


def relate_modules(study: Study, findings: GeneLayer, layer: TraitEdges) -> pd.DataFrame:
    """A row for each tested `module` and trait `t`, with the smallest p-value first.

    The correlation is taken among those who have the trait, given the covariates, and under any
    mixed model at the trait's own heritability. If there is structure but no mixed model, the
    leading axes of ancestry are covariates too.
    """
    is_large = findings.modules.genes >= MIN_TESTED_MODULE_GENES
    tested = findings.modules.module[is_large].to_numpy(int)
    scores, basis = scores_in(findings.module_scores)[tested - 1], study.array("basis")
    mixed = study.mixed_model()
    if not mixed and (axes := ancestry_axes(study)) is not None:
        # One module may follow ancestry, as a trait does, even though the genes as a whole do not.
        basis = np.vstack([basis, axes])
    tables = []
    for t, trait in enumerate(layer.adjusted.to_numpy().T):
        individuals = np.flatnonzero(~np.isnan(trait))
        covariance = None
        if mixed:
            own = reml_heritabilities(
                np.nan_to_num(trait)[None] @ mixed.eigenvectors, mixed.eigenvalues
            )
            covariance = replace(mixed, heritability=own[0]).covariance()
        rows, dof = residuals_among(individuals, np.vstack([trait, scores]), basis, covariance)
        to_unit_length(rows)
        correlation = rows[1:] @ rows[0]
        columns = {"module": tested, "trait": layer.traits.trait[t], "correlation": correlation}
        p_values = correlation_p_values(correlation, dof - 1)
        tables.append(pd.DataFrame(columns).assign(p_value=p_values, t=t))
    table = pd.concat(tables).sort_values("p_value", kind="stable", ignore_index=True)
    return table.assign(q_value=benjamini_hochberg(table.p_value.to_numpy(), len(table)))
