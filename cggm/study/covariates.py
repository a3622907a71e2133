"""The design matrix: the user's covariates as numbers, and the principal components."""

import json
import logging
from collections.abc import Iterable

import numpy as np

from cggm._util.arrays import Array
from cggm._util.files import PathLike
from cggm.errors import InputError, TooFewSnps
from cggm.readers.tables.covariates import Covariate
from cggm.stats.pca import exact_pca
from cggm.stats.residuals import orthonormalize

log = logging.getLogger(__name__)

MIN_RESIDUAL_DOF = 5  # the samples must outnumber the covariates by this many
# A numeric covariate may be a coded category if it has few levels, each with several samples.
_MAX_CODED_LEVELS = 12
_MIN_SAMPLES_PER_LEVEL = 3


def design_matrix(covariates: list[Covariate], n: int, path: PathLike) -> tuple[list[str], Array]:
    """Encode the covariates of `n` samples as numbers, and drop constant or collinear columns.

    Returns the columns' names, and their values (columns × samples). A missing number takes the
    covariate's mean. A missing category is a category of its own.
    """
    names, columns, imputed, maybe_categorical = [], [], [], []
    for covariate in covariates:
        values = covariate.values
        if isinstance(values, list):
            levels = sorted({value for value in values if value is not None})
            missing_count = values.count(None)
            log.info("Covariate %s is a category with %d levels", covariate.name, len(levels))
            require_residual_dof(
                len(levels),
                n,
                f"{path}: covariate {covariate.name!r} alone has {len(levels)} categories",
            )
            # The reference level has no column. It is "missing" if any value is, else the first.
            indicated = levels if missing_count else levels[1:]
            for level in indicated or levels:
                names.append(f"{covariate.name}={level}")
                columns.append(np.array([value == level for value in values], float))
        else:
            is_missing = np.isnan(values)
            missing_count = int(is_missing.sum())
            names.append(covariate.name)
            if _looks_like_codes(values[~is_missing]):
                maybe_categorical.append(covariate.name)
            mean = 0 if is_missing.all() else values[~is_missing].mean()
            columns.append(np.where(is_missing, mean, values))
        if missing_count:
            imputed.append(f"{covariate.name} ({missing_count})")
    if maybe_categorical:
        log.warning(
            f"{path}: {', '.join(maybe_categorical)}: a few whole numbers, fitted as one quantity. "
            f"If they are codes, as for batches, add {json.dumps(maybe_categorical)} to "
            "adjust.categorical, or write them as words."
        )
    if imputed:
        log.warning(
            f"{path}: missing values in {', '.join(imputed)}. "
            "Numbers were filled with the mean, and a missing category counts as its own."
        )
    require_residual_dof(len(columns), n, f"{path}: {len(columns)} covariate columns")
    design = np.array(columns).reshape(-1, n)
    kept = orthonormalize(design)[1]
    if not kept.all():
        redundant = ", ".join(np.array(names)[~kept])
        log.warning(f"{path}: dropped {redundant}: constant, or collinear with earlier covariates.")
    return [name for name, keep in zip(names, kept, strict=True) if keep], design[kept]


def _looks_like_codes(values: Array) -> bool:
    """Return whether the values are a few whole numbers, as batch codes would be.

    Two levels do not count, because they give the same fit as a number and as a category.
    """
    levels = np.unique(values)
    few_levels = 2 < len(levels) <= min(_MAX_CODED_LEVELS, len(values) / _MIN_SAMPLES_PER_LEVEL)
    return bool(few_levels and (levels == np.round(levels)).all())


def require_residual_dof(count: int, n: int, description: str) -> None:
    """Raise an InputError if `count` covariates leave too few degrees of freedom in `n` samples."""
    if count + MIN_RESIDUAL_DOF > n:
        raise InputError(
            f"{description}, too many for {n} samples: nothing would be left to fit. "
            f"Use at most {n - MIN_RESIDUAL_DOF} in all."
        )


def add_components(basis: Array, tiles: Iterable[Array], count: int, setting: str) -> Array:
    """Return the basis, extended by `count` principal components of the variables in `tiles`.

    Each tile is variables × samples, and is overwritten. `setting` is named in the error if the
    data have too few components.
    """
    if not count:
        return basis
    components = exact_pca(tiles, basis)
    require_components(count, len(components), setting)
    return np.vstack([basis, components[:count]])


def require_components(count: int, available: int, setting: str) -> None:
    """Raise an InputError if taking out `count` components would leave nothing."""
    if count and count >= available:
        refusal = TooFewSnps if setting == "genotype_pcs" else InputError
        raise refusal(
            f"adjust.{setting} is {count}, but the data have only {available} components. "
            "Use far fewer."
        )
