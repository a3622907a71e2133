"""Warnings about expression that can be read, but probably is not what the user meant."""

import logging
import re

import numpy as np
from numpy.typing import NDArray

from cggm._util.arrays import Array
from cggm._util.files import PathLike
from cggm._util.text import first_few
from cggm.settings.definitions import Adjust

log = logging.getLogger(__name__)

_SUMMARY = re.compile(
    r"(?i:(grand )?totals?|sum|mean|average)"
    r"|__(no_feature|ambiguous|too_low_aQual|not_aligned|alignment_not_unique)"
    r"|N_(unmapped|multimapping|noFeature|ambiguous)"
)
_MONTH = "(jan|feb|m[aä]r|mrz|apr|jun|jul|aug|sep|o[ck]t|nov|de[cz])"
_DATE = re.compile(
    rf"\d{{1,2}}[-. ]+{_MONTH}([- ]\d+)?|{_MONTH}-\d\d"
    r"|\d{4}-\d\d-\d\d.*|\d{1,2}[/.]\d{1,2}[/.]\d{2,4}",
    re.I,
)


def check_names(genes: list[str], path: PathLike) -> None:
    if dates := [name for name in genes if _DATE.fullmatch(name)]:
        log.warning(
            f"{path}: {len(dates)} gene names look like dates ({first_few(dates)}), as when a "
            "spreadsheet changes SEPT2 or MARCH1. Restore them from the original file."
        )


def summary_rows(genes: list[str], path: PathLike) -> NDArray[np.bool_]:
    """Totals that a spreadsheet, HTSeq or STAR adds. Kept, they would be the largest hubs."""
    found = np.array([_SUMMARY.fullmatch(name) is not None for name in genes])
    if found.any():
        log.warning(
            f"{path}: dropped {first_few(list(np.array(genes, object)[found]))}: summaries, not genes."
        )
    return found


def check_scale(values: Array, adjust: Adjust, path: PathLike) -> None:
    """For values before their transform. No log of expression reaches 50."""
    sample = values[:: max(1, len(values) // 2000)]
    sample = sample[~np.isnan(sample)]
    if not (len(sample) and sample.min() >= 0 and sample.max() > 50):
        return
    untransformed = adjust.transform == "none"
    # Salmon's and RSEM's counts have fractions only where reads map to several genes.
    whole = (sample == np.round(sample))[sample > 0].mean() > 0.5
    if whole and adjust.normalize == "none":
        log.warning(
            f"{path}: the values look like raw counts, so every gene follows library size. Set "
            "adjust.normalize to tmm"
            + (", and adjust.transform to log2 or rank_normal." if untransformed else ".")
        )
    elif untransformed and sample.max() > 5 * np.median(sample):
        log.warning(
            f"{path}: the values look unlogged, like TPM (they reach {sample.max():,.0f}). "
            "Set adjust.transform to log2 or rank_normal."
        )
