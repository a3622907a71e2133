"""Module scores (eigengenes) and memberships, as WGCNA defines them."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from cggm._util.arrays import Array
from cggm.stats.pca import first_component
from cggm.stats.regression import to_unit_length
from cggm.study.prepared_study import Study


class Eigengenes(NamedTuple):
    scores: Array  # modules × samples, each with mean 0 and variance 1
    membership: Array  # each gene's correlation with its module's score; NaN without a module
    variance_explained: Array  # the share of each module's standardised expression


def members_of(modules: Array) -> list[Array]:
    """The genes of modules 1, 2 and so on, given each gene's module."""
    by_module = pd.Series(modules).groupby(modules).indices
    return [by_module[number] for number in range(1, modules.max(initial=0) + 1)]


def find_eigengenes(study: Study, modules: Array) -> Eigengenes:
    """Score each module by the first principal component of its standardised, adjusted genes."""
    genes, groups = study.unwhitened_expression(), members_of(modules)
    scores, membership = np.zeros((len(groups), genes.shape[1])), np.full(len(genes), np.nan)
    for score, members in zip(scores, groups, strict=True):
        expression = to_unit_length(genes[members].astype(float, copy=False))
        score[:] = first_component(expression)
        membership[members] = expression @ score
    explained = np.array([np.mean(membership[members] ** 2) for members in groups])
    return Eigengenes(scores * np.sqrt(genes.shape[1]), membership, explained)


def score_table(study: Study, scores: Array) -> pd.DataFrame:
    """The scores as users get them: `sample`, and then `module_1`, `module_2` and so on."""
    table = pd.DataFrame(scores.T, columns=[f"module_{k + 1}" for k in range(len(scores))])
    table.insert(0, "sample", study.frame("samples")["sample"])
    return table


def scores_in(table: pd.DataFrame) -> Array:
    """The inverse of `score_table`: modules × samples."""
    return table.drop(columns="sample").to_numpy(float).T
