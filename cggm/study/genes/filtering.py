"""Gene filtering, and the normalisation and transformation of expression."""

import logging

import numpy as np
import pandas as pd

from cggm._util.arrays import Array, slices
from cggm._util.files import PathLike
from cggm._util.text import first_few
from cggm.errors import InputError
from cggm.settings.for_jobs import StudySettings
from cggm.stats.tmm import effective_library_sizes
from cggm.stats.transforms import rank_normal
from cggm.study.dropped import Dropped
from cggm.study.genes.plausibility import check_depth, check_names, check_scale, summary_rows

log = logging.getLogger(__name__)

_BATCH_GENES = 2048  # bounds the size of temporary arrays


def select_genes(
    names: list[str],
    values: Array,
    samples: list[str],
    settings: StudySettings,
    path: PathLike,
    dropped: Dropped,
) -> tuple[pd.DataFrame, Array, Array]:
    """Normalise, transform and filter the expression `values` (genes × samples), overwriting them.

    Returns a table of the kept genes, sorted by ID; their expression (genes × samples), with
    NaN where missing; and the variances of all the genes that reached the
    filters on variance, for the report.
    """
    ids = np.array(names, object)
    check_names(names, path)
    filters, transform = settings.filter, settings.adjust.transform
    is_summary, tied = summary_rows(names, path), _modal_shares(values)
    if settings.adjust.normalize == "tmm":
        depths = np.nansum(values, 0) - np.nansum(values[is_summary], 0)
        _normalize_tmm(values, ~is_summary, names, settings)
        check_depth(depths, samples, settings, path)
    check_scale(values, settings.adjust, path)
    if transform == "log2":
        _log2_transform(values, names, path)
    missing = np.isnan(values)
    variance = _variances(values, missing)
    if not np.isfinite(variance).all():
        raise InputError(
            f"{path}: gene {ids[~np.isfinite(variance)][0]!r} has values too large to square. "
            "Rescale them."
        )
    keep = np.ones(len(ids), bool)

    def drop(failing: Array, reason: str) -> None:
        dropped.add("gene", ids[keep & failing], reason)
        keep[failing] = False

    drop(ids == "", "no ID")
    drop(is_summary, "a summary, not a gene")
    drop(missing.all(1) | (missing.mean(1) > filters.max_missing), "missing in too many samples")
    by_name = np.argsort(ids, kind="stable")
    by_variance = by_name[np.argsort(-variance[by_name], kind="stable")]
    repeated = _repeated_ids(ids, by_variance[keep[by_variance]], path)
    drop(repeated, "repeats the ID of a more variable gene")
    variances = variance[keep]
    drop(variance == 0, "constant")
    drop(tied > filters.max_tied, "one value in too many samples")
    drop(variance < filters.min_variance, "variance below min_variance")
    if filters.top_genes is not None:
        top_genes = by_variance[keep[by_variance]][: filters.top_genes]
        drop(~np.isin(np.arange(len(ids)), top_genes), "not among top_genes")
    if not keep.any():
        raise InputError(
            f"{path}: no gene is left after filtering ({dropped.explain('gene')}). "
            "Lower filter.min_variance, or raise filter.max_missing or filter.max_tied."
        )

    rows = by_name[keep[by_name]]
    chosen = values[rows]
    if transform == "rank_normal":
        chosen = rank_normal(chosen)
    genes = pd.DataFrame({"gene": ids[rows], "variance": variance[rows]})
    return genes, np.ascontiguousarray(chosen), variances


def _repeated_ids(ids: Array, by_variance: Array, path: PathLike) -> Array:
    """Return a mask of the genes whose ID came earlier in `by_variance`, and warn of them."""
    repeated = np.zeros(len(ids), bool)
    repeated[by_variance] = pd.Index(ids[by_variance]).duplicated()
    if repeated.any():
        log.warning(
            f"{path}: some gene IDs are repeated ({first_few(sorted(set(ids[repeated])))}). "
            f"The most variable of each was kept, and {repeated.sum():,} others dropped."
        )
    return repeated


def _modal_shares(values: Array) -> Array:
    """Return, for each gene, the share of its observed values that equal its commonest value."""
    shares, ranks = np.empty(len(values)), np.arange(1, values.shape[1])
    for rows in slices(len(values), _BATCH_GENES):
        ordered = np.sort(values[rows], axis=1)
        run_starts = np.maximum.accumulate(ranks * (ordered[:, 1:] != ordered[:, :-1]), axis=1)
        longest_run = (ranks - run_starts).max(1, initial=0) + 1
        shares[rows] = longest_run / (~np.isnan(ordered)).sum(1).clip(min=1)
    return shares


def _normalize_tmm(
    counts: Array, is_gene: Array, names: list[str], settings: StudySettings
) -> None:
    """Convert counts to counts per million in place, with TMM library sizes from rows `is_gene`."""
    negative, path = np.flatnonzero((counts < 0).any(1)), settings.expression
    if len(negative):
        raise InputError(
            f"{path}: gene {names[negative[0]]!r} has negative values, so these are not raw "
            "counts. Set adjust.normalize to none."
        )
    if not (counts[is_gene] > 0).any(0).all():
        raise InputError(f"{path}: a sample has no counts. Add it to {settings.exclusion_setting}.")
    counts *= 1e6 / effective_library_sizes(counts[is_gene])


def _log2_transform(values: Array, names: list[str], path: PathLike) -> None:
    """Replace each value x by log2(x + 1), in place."""
    negative = np.flatnonzero((values < 0).any(1))
    if len(negative):
        raise InputError(
            f"{path}: gene {names[negative[0]]!r} has negative values, so it seems to be on a log "
            "scale already. Set adjust.transform to none."
        )
    np.log2(values + 1, out=values)


def _variances(values: Array, missing: Array) -> Array:
    """Return the variance (divisor n) of each gene's observed values."""
    mean, variance = np.empty((2, len(values)))
    for rows in slices(len(values), _BATCH_GENES):
        count = np.maximum((~missing[rows]).sum(1), 1)
        with np.errstate(over="ignore", invalid="ignore"):
            mean[rows] = np.nansum(values[rows], 1) / count
            variance[rows] = np.nansum((values[rows] - mean[rows, None]) ** 2, 1) / count
    # Rounding could leave a constant gene with a tiny variance.
    variance[np.fmax.reduce(values, 1) == np.fmin.reduce(values, 1)] = 0
    return variance
