"""Covariates as an orthonormal basis, and taking that basis out of the data."""

import json
import logging
from typing import Any

import numpy as np
from numpy.typing import NDArray

from cggm.errors import InputError
from cggm.files import PathLike
from cggm.readers.covariates import Covariate

log = logging.getLogger(__name__)

Array = NDArray[Any]
SPARE_SAMPLES = 5  # that must remain after one is spent on each covariate
_MOST_CODES = 12
EXPLAINED = 1e-6  # a row that keeps less of its standard deviation than this has none left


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
    kept = orthonormalise(design)[1]
    if not kept.all():
        lost = ", ".join(np.array(names)[~kept])
        log.warning(f"{path}: dropped {lost}: constant, or collinear with earlier covariates.")
    return [name for name, keep in zip(names, kept, strict=True) if keep], design[kept]


def _looks_like_codes(values: Array) -> bool:
    """With two levels, a number and a category are the same fit."""
    levels = np.unique(values)
    few = 2 < len(levels) <= min(_MOST_CODES, len(values) / 3)
    return bool(few and (levels == np.round(levels)).all())


def require_room(count: int, n: int, what: str) -> None:
    if count + SPARE_SAMPLES > n:
        raise InputError(
            f"{what}, too many for {n} samples: nothing would be left to fit. "
            f"Use at most {n - SPARE_SAMPLES} in all."
        )


def orthonormalise(design: Array) -> tuple[Array, Array]:
    """Centred orthonormal rows that span the design's, and which of those added anything."""
    basis, kept = np.zeros(design.shape), np.zeros(len(design), bool)
    for k, row in enumerate(design):
        centred = row - row.mean()
        rest = centred - basis.T @ (basis @ centred)
        rest -= basis.T @ (basis @ rest)
        size = np.linalg.norm(rest)
        if np.ptp(row) > 0 and size > EXPLAINED * np.linalg.norm(centred):
            basis[k], kept[k] = rest / size, True
    return basis[kept], kept


def with_intercept(basis: Array) -> Array:
    n = basis.shape[1]
    return np.vstack([np.full(n, n**-0.5), basis])


def residualise(rows: Array, basis: Array) -> Array:
    """Centre the rows and take the basis out of them, in place; their standard deviations after.

    A row of which nothing is left has 0.
    """
    constant = np.ptp(rows, axis=1) == 0
    rows -= rows.mean(1, keepdims=True)
    before = after = np.einsum("ij,ij->i", rows, rows)
    if len(basis):
        rows -= (rows @ basis.T) @ basis
        after = np.einsum("ij,ij->i", rows, rows)
    return np.sqrt(np.where(constant | (after <= EXPLAINED**2 * before), 0, after) / rows.shape[1])
