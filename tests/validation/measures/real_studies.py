"""Settings for the real studies, and copies of their tables with the labels changed."""

import pandas as pd

from tests.support.helpers import real, shared


def geuvadis(**changes):
    covariates = str(shared("data", "geuvadis_chr22", "covariates.tsv"))
    return real(
        "geuvadis_chr22", covariates=covariates, adjust={"transform": "rank_normal"}, **changes
    )


def mouse_liver(**changes):
    covariates = str(shared("data", "mouse_liver", "covariates.tsv"))
    return real("mouse_liver", covariates=covariates, **changes)


def read_expression(path):
    return pd.read_csv(path, sep="\t", index_col=0)


def written(table, path):
    table.to_csv(path, sep="\t")
    return str(path)


def shuffled(table, axis, random):
    """The table with its genes' labels (axis 0) or its samples' (axis 1) in a random order."""
    return table.set_axis(table.axes[axis][random.permutation(table.shape[axis])], axis=axis)
