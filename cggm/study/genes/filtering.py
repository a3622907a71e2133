"""Filtering and transforming expression."""

import logging

import numpy as np
import pandas as pd

from cggm._util.arrays import Array
from cggm._util.files import PathLike
from cggm._util.text import first_few
from cggm.errors import InputError
from cggm.settings.definitions import Settings
from cggm.stats.tmm import effective_library_sizes
from cggm.stats.transforms import rank_normal
from cggm.study.dropped import Dropped
from cggm.study.genes.plausibility import check_names, check_scale, summary_rows

log = logging.getLogger(__name__)


def select_genes(
    names: list[str],
    values: Array,
    settings: Settings,
    path: PathLike,
    dropped: Dropped,
) -> tuple[pd.DataFrame, Array, Array]:
    """The genes to fit, sorted by ID; their transformed values; and every gene's variance."""
    ids = np.array(names, object)
    check_names(names, path)
    rules, transform = settings.filter, settings.adjust.transform
    summaries, tied = summary_rows(names, path), _tied_shares(values)
    if settings.adjust.normalize == "tmm":
        _per_million(values, ~summaries, names, path)
    check_scale(values, settings.adjust, path)
    if transform == "log2":
        _take_logs(values, names, path)
    absent = np.isnan(values)
    mean, variance = _moments(values, absent)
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
    drop(summaries, "a summary, not a gene")
    drop(absent.all(1) | (absent.mean(1) > rules.max_missing), "missing in too many samples")
    by_name = np.argsort(ids, kind="stable")
    ranked = by_name[np.argsort(-variance[by_name], kind="stable")]
    repeated = np.zeros(len(ids), bool)
    repeated[ranked[keep[ranked]]] = pd.Index(ids[ranked[keep[ranked]]]).duplicated()
    if repeated.any():
        log.warning(
            f"{path}: some gene IDs are repeated ({first_few(sorted(set(ids[repeated])))}). "
            f"The most variable of each was kept, and {repeated.sum():,} others dropped."
        )
    drop(repeated, "repeats the ID of a more variable gene")
    variances = variance[keep]
    drop(variance == 0, "constant")
    drop(tied > rules.max_tied, "one value in too many samples")
    drop(variance < rules.min_variance, "variance below min_variance")
    if rules.top_genes is not None:
        drop(
            ~np.isin(np.arange(len(ids)), ranked[keep[ranked]][: rules.top_genes]),
            "not among top_genes",
        )
    if not keep.any():
        raise InputError(
            f"{path}: no gene is left after filtering ({dropped.explain('gene')}). "
            "Lower filter.min_variance, or raise filter.max_missing or filter.max_tied."
        )

    rows = by_name[keep[by_name]]
    chosen = np.where(absent[rows], mean[rows, None], values[rows])
    if transform == "rank_normal":
        chosen = rank_normal(chosen)
    genes = pd.DataFrame({"gene": ids[rows], "variance": variance[rows]})
    return genes, np.ascontiguousarray(chosen), variances


def _tied_shares(values: Array) -> Array:
    """For each row, the share of its observed values that equal its commonest."""
    shares, place = np.empty(len(values)), np.arange(values.shape[1])
    for top in range(0, len(values), 2048):
        ordered = np.sort(values[top : top + 2048], axis=1)
        starts = np.maximum.accumulate(place[1:] * (ordered[:, 1:] != ordered[:, :-1]), axis=1)
        longest = (place[1:] - starts).max(1, initial=0) + 1
        shares[top : top + 2048] = longest / (~np.isnan(ordered)).sum(1).clip(min=1)
    return shares


def _per_million(counts: Array, genes: Array, names: list[str], path: PathLike) -> None:
    negative = np.flatnonzero((counts < 0).any(1))
    if len(negative):
        raise InputError(
            f"{path}: gene {names[negative[0]]!r} has negative values, so these are not raw "
            "counts. Set adjust.normalize to none."
        )
    if not (counts[genes] > 0).any(0).all():
        raise InputError(f"{path}: a sample has no counts. Add it to filter.exclude_samples.")
    counts *= 1e6 / effective_library_sizes(counts[genes])


def _take_logs(values: Array, names: list[str], path: PathLike) -> None:
    negative = np.flatnonzero((values < 0).any(1))
    if len(negative):
        raise InputError(
            f"{path}: gene {names[negative[0]]!r} has negative values, so it seems to be on a log "
            "scale already. Set adjust.transform to none."
        )
    np.log2(values + 1, out=values)


def _moments(values: Array, absent: Array) -> tuple[Array, Array]:
    """Mean and variance (divisor n) of each row's observed values."""
    mean, variance = np.empty((2, len(values)))
    for top in range(0, len(values), 2048):
        rows = slice(top, top + 2048)
        count = np.maximum((~absent[rows]).sum(1), 1)
        with np.errstate(over="ignore", invalid="ignore"):
            mean[rows] = np.nansum(values[rows], 1) / count
            variance[rows] = np.nansum((values[rows] - mean[rows, None]) ** 2, 1) / count
    variance[np.fmax.reduce(values, 1) == np.fmin.reduce(values, 1)] = 0
    return mean, variance
