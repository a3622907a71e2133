"""What a module locus moves, for the stages that follow it up."""

from typing import Any

import numpy as np
import pandas as pd

from cggm._util.arrays import Array
from cggm.findings.modules.joint_test import leading_components
from cggm.findings.modules.score_test import may_be_cis
from cggm.findings.slopes import UnitVectors
from cggm.study.prepared_study import Study


def distant_members(
    study: Study, data: UnitVectors, genes: pd.DataFrame, locus: Any, window: int
) -> Array:
    """The module's genes, less those in cis, whose own effects would pass for the module's."""
    members = np.flatnonzero(genes.module == locus.module)
    return members[~may_be_cis(study, data, members, locus.i, window)]


def pattern(
    data: UnitVectors, genes: pd.DataFrame, locus: Any, members: Array
) -> tuple[Array, int]:
    """Weights on these members, and the number of components that they were chosen among.

    They are the memberships or, for a locus of the joint test, those that best show it.
    """
    if locus.test == "score":
        return genes.membership.to_numpy()[members], 1
    on_genes, leading = leading_components(data.genes[members], data.dof)
    return leading @ data.snps(np.array([locus.i]))[0] @ on_genes, len(leading)
