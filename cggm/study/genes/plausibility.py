"""Warnings about expression that can be read, but probably is not what the user meant."""

import logging
import re

import numpy as np
from numpy.typing import NDArray

from cggm._util.arrays import Array
from cggm._util.files import PathLike
from cggm._util.text import first_few
from cggm.settings.for_jobs import StudySettings
from cggm.settings.sections import Adjust
from cggm.study.samples.filtering import exclusion_advice

log = logging.getLogger(__name__)

_MOST_MEDIAN_COUNT = 100_000
_SCALE_CHECK_GENES = 2000  # roughly how many genes the scale is judged from
_MAX_LOG_EXPRESSION = 50  # no logarithm of expression is larger
_UNLOGGED_SKEW = 5  # the maximum over the median, above which values look unlogged

_SHALLOW = 0.1  # of the median library
_SUMMARY = re.compile(
    r"(?i:(grand )?totals?|sum|mean|average)"
    # HTSeq's, STAR's and featureCounts', as they are written or as R and others rename them.
    r"|(?i:[x_.]*(no.feature|ambiguous|too.low.aQual|not.aligned|alignment.not.unique))"
    r"|(?i:N.(unmapped|multimapping|noFeature|ambiguous)|unassigned[_.]\w+)"
)
_MONTH = "(jan|feb|m[aä]r|mrz|apr|jun|jul|aug|sep|o[ck]t|nov|de[cz])"
_DATE = re.compile(
    rf"\d{{1,2}}[-. ]+{_MONTH}([- ]\d+)?|{_MONTH}-\d\d"
    r"|\d{4}-\d\d-\d\d.*|\d{1,2}[/.]\d{1,2}[/.]\d{2,4}",
    re.I,
)


def check_names(genes: list[str], path: PathLike) -> None:
    """Warn of gene names that a spreadsheet has turned into dates."""
    if dates := [name for name in genes if _DATE.fullmatch(name)]:
        log.warning(
            f"{path}: {len(dates)} gene names look like dates ({first_few(dates)}), as when a "
            "spreadsheet changes SEPT2 or MARCH1. Restore them from the original file."
        )


def summary_rows(genes: list[str], path: PathLike) -> NDArray[np.bool_]:
    """Return a mask of the totals that a spreadsheet, HTSeq or STAR adds, and warn of them.

    If they were fitted as genes, they would be the network's largest hubs.
    """
    is_summary = np.array([_SUMMARY.fullmatch(name) is not None for name in genes])
    if is_summary.any():
        summaries = list(np.array(genes, object)[is_summary])
        log.warning(f"{path}: dropped {first_few(summaries)}: summaries, not genes.")
    return is_summary


def check_scale(values: Array, adjust: Adjust, path: PathLike) -> None:
    """Warn if the values look like raw counts or unlogged TPM, and the settings leave them so.

    `values` is genes × samples, before the transform.
    """
    subset = values[:: max(1, len(values) // _SCALE_CHECK_GENES)]
    subset = subset[~np.isnan(subset)]
    if not (len(subset) and subset.min() >= 0 and subset.max() > _MAX_LOG_EXPRESSION):
        return
    untransformed = adjust.transform == "none"
    # Salmon's and RSEM's counts have fractions only where reads map to several genes.
    mostly_integers = (subset == np.round(subset))[subset > 0].mean() > 0.5
    # Intensities may be whole numbers too, but far larger than the typical gene's count.
    could_be_counts = mostly_integers and np.median(subset[subset > 0]) < _MOST_MEDIAN_COUNT
    if could_be_counts and adjust.normalize == "none":
        log.warning(
            f"{path}: the values look like raw counts, so every gene follows library size. Set "
            "adjust.normalize to tmm"
            + (", and adjust.transform to log2 or rank_normal." if untransformed else ".")
        )
    elif untransformed and subset.max() > _UNLOGGED_SKEW * np.median(subset):
        log.warning(
            f"{path}: the values look unlogged, like TPM (they reach {subset.max():,.0f}). "
            "Set adjust.transform to log2 or rank_normal."
        )


def check_depth(depths: Array, samples: list[str], settings: StudySettings, path: PathLike) -> None:
    """Warn of libraries so shallow that their zeros and their noise would join unrelated genes.

    No normalisation mends that.
    """
    shallow = np.flatnonzero(depths < _SHALLOW * np.median(depths))
    if len(shallow):
        names = [samples[k] for k in shallow]
        log.warning(
            f"{path}: the libraries' depth is very uneven, from {depths.min():,.0f} counts to "
            f"{depths.max():,.0f}. Shallow ones give false network edges, even credible ones. "
            f"Leave out the {len(names):,} below a tenth of the median, with "
            f"{exclusion_advice(settings, names)}"
        )
