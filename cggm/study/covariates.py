"""The design matrix: the user's covariates as numbers, and the principal components."""

import json
import logging
from collections.abc import Iterable

import numpy as np

from cggm._util.arrays import Array
from cggm._util.files import PathLike
from cggm.errors import InputError
from cggm.readers.tables.covariates import Covariate
from cggm.stats.pca import exact_pca
from cggm.stats.residuals import orthonormalize

log = logging.getLogger(__name__)

MIN_RESIDUAL_DOF = 5  # that must remain after one is spent on each covariate
_MOST_CODES = 12


def encode(covariates: list[Covariate], n: int, path: PathLike) -> tuple[list[str], Array]:
    """Names and values (columns × samples) of the design, without collinear columns.

    A missing number takes the covariate's mean. A missing category is a category of its own.
    """
    names, columns, filled, coded = [], [], [], []
    for covariate in covariates:
        values = covariate.values
        if isinstance(values, list):
            levels = sorted({value for value in values if value is not None})
            missing = values.count(None)
            log.info("Covariate %s is a category with %d levels", covariate.name, len(levels))
            require_room(
                len(levels),
                n,
                f"{path}: covariate {covariate.name!r} alone has {len(levels)} categories",
            )
            for level in levels[0 if missing else 1 :] or levels:
                names.append(f"{covariate.name}={level}")
                columns.append(np.array([value == level for value in values], float))
        else:
            absent = np.isnan(values)
            missing = int(absent.sum())
            names.append(covariate.name)
            if _looks_like_codes(values[~absent]):
                coded.append(covariate.name)
            columns.append(np.where(absent, 0 if absent.all() else values[~absent].mean(), values))
        if missing:
            filled.append(f"{covariate.name} ({missing})")
    if coded:
        log.warning(
            f"{path}: {', '.join(coded)}: a few whole numbers, fitted as one quantity. If they are "
            f"codes, as for batches, add {json.dumps(coded)} to adjust.categorical."
        )
    if filled:
        log.warning(
            f"{path}: missing values in {', '.join(filled)}. "
            "Numbers were filled with the mean, and a missing category counts as its own."
        )
    require_room(len(columns), n, f"{path}: {len(columns)} covariate columns")
    design = np.array(columns).reshape(-1, n)
    kept = orthonormalize(design)[1]
    if not kept.all():
        lost = ", ".join(np.array(names)[~kept])
        log.warning(f"{path}: dropped {lost}: constant, or collinear with earlier covariates.")
    return [name for name, keep in zip(names, kept, strict=True) if keep], design[kept]


def _looks_like_codes(values: Array) -> bool:
    """With two levels, a number and a category are the same fit."""
    levels = np.unique(values)
    first_few = 2 < len(levels) <= min(_MOST_CODES, len(values) / 3)
    return bool(first_few and (levels == np.round(levels)).all())


def require_room(count: int, n: int, what: str) -> None:
    if count + MIN_RESIDUAL_DOF > n:
        raise InputError(
            f"{what}, too many for {n} samples: nothing would be left to fit. "
            f"Use at most {n - MIN_RESIDUAL_DOF} in all."
        )


def add_components(basis: Array, tiles: Iterable[Array], count: int, setting: str) -> Array:
    """The basis, followed by `count` principal components of the variables in the tiles."""
    if not count:
        return basis
    components = exact_pca(tiles, basis)
    if count >= len(components):
        raise InputError(
            f"adjust.{setting} is {count}, but the data have only {len(components)} components. "
            "Use far fewer."
        )
    return np.vstack([basis, components[:count]])
