"""Numbers that stand for a missing value, such as −999, or 0 for a protein that was not quantified.

A code shows itself by standing apart from the true values. One that can hardly be anything else is
read as missing. One that may be real is fitted. Both get a warning, unless `missing` lists them.
"""

import logging
import re
from typing import NamedTuple

import numpy as np

from cggm._util.account import understood
from cggm._util.arrays import Array, thinned
from cggm._util.text import first_few
from cggm.readers.tables.orientation import OrientedTable

log = logging.getLogger(__name__)

_ALL_NINES = re.compile(r"-9+|9{3,}|-?9{2,}\.9+")
_MIN_DISTINCT_VALUES = 5  # with fewer, no value can be said to stand apart from the rest
_MAX_CODES = 3  # sought at each end of a variable's values
_MIN_CODE_REPEATS = 3  # an outlying whole number is suspicious only if it occurs this often
# How far a code lies outside the other values, as a multiple of their range.
_PLAIN_CODE_GAP = 2  # beyond this, a number made of nines is read as missing
_SUSPICIOUS_CODE_GAP = 0.5  # beyond this, a repeated whole number gets a warning
_MAX_JUDGED_GENES = 500  # the expression's codes are inferred from this many
# Zero means "not measured" if the lowest positive values look like intensities. Raw intensities
# exceed the first limit. Logged ones exceed the second, and the third in a typical gene's sds.
_MIN_RAW_INTENSITY = 100
_MIN_LOG_INTENSITY = 5
_MIN_SDS_ABOVE_ZERO = 6
_LOWEST_VALUE_QUANTILE = 0.001  # stands for the lowest positive value, ignoring a few strays


class Codes(NamedTuple):
    plain: list[float]
    suspicious: list[float]


def find_codes(values: Array) -> Codes:
    """The codes among one variable's values."""
    distinct, counts = np.unique(values[np.isfinite(values)], return_counts=True)
    nines = np.array([bool(_ALL_NINES.fullmatch(f"{v:.10g}")) for v in _extremes(distinct)], bool)
    candidates = _extremes(distinct)[nines]
    others = np.setdiff1d(distinct, candidates)
    plain = [
        code
        for code in candidates.tolist()
        if len(others)
        and (code < 0 <= others[0] or (len(others) > 1 and _gap(code, others) > _PLAIN_CODE_GAP))
    ]
    kept = ~np.isin(distinct, plain)
    return Codes(plain, _suspicious(distinct[kept], counts[kept]))


def _extremes(distinct: Array) -> Array:
    return np.union1d(distinct[:_MAX_CODES], distinct[-_MAX_CODES:])


def _gap(code: float, others: Array) -> float:
    """How far a value lies outside the ascending `others`, in their ranges."""
    return max(others[0] - code, code - others[-1]) / (others[-1] - others[0])


def _suspicious(distinct: Array, counts: Array) -> list[float]:
    """Negative whole numbers where no other value is negative; or repeated outliers."""
    negative, others = distinct[distinct < 0], distinct[distinct >= 0]
    if (
        0 < len(negative) <= _MAX_CODES
        and len(others) >= _MIN_DISTINCT_VALUES
        and not (negative % 1).any()
    ):
        # A scale of whole numbers may well run on below 0.
        runs_on = not (others % 1).any() and (np.diff([*negative, others[0]]) == 1).all()
        if not runs_on:
            return negative.tolist()
    for size in range(_MAX_CODES, 0, -1):
        for end in (slice(None, size), slice(-size, None)):
            codes, rest = distinct[end], np.delete(distinct, end)
            if len(rest) < 2 * _MIN_DISTINCT_VALUES or (codes % 1).any():
                continue
            repeated = (counts[end] >= _MIN_CODE_REPEATS).all()
            if repeated and min(_gap(code, rest) for code in codes) > _SUSPICIOUS_CODE_GAP:
                return codes.tolist()
    return []


def mask_codes(values: Array, name: str, layout: OrientedTable) -> Array:
    """Return one variable's values with NaN for its plain codes, and warn of any code."""
    codes, path = find_codes(values), layout.table.path
    if codes.plain:
        understood("Missing", f"{_listed(codes.plain)} in {name}, as a code")
        log.warning(
            f"{path}: {_listed(codes.plain)} stands far from the other values of {name}, so it was "
            f"read as missing. If that is right, {_advice(layout, codes.plain)}; if not, add a "
            "constant to the values."
        )
    if codes.suspicious:
        log.warning(
            f"{path}: {name} has {_listed(codes.suspicious)}, apart from its other values, and "
            "they were fitted as they are. If they mean missing, "
            f"{_advice(layout, codes.suspicious)}."
        )
    return np.where(np.isin(values, codes.plain), np.nan, values)


def mask_expression_codes(values: Array, layout: OrientedTable) -> None:
    """Put NaN for the plain codes in the expression (genes × samples), which the genes share."""
    judged = thinned(values, _MAX_JUDGED_GENES)
    lowest, highest = np.fmin.reduce(values, None), np.fmax.reduce(values, None)
    codes = find_codes(np.r_[judged.ravel(), lowest, highest]).plain
    if lowest <= 0 and _zero_is_no_measurement(np.where(np.isin(judged, codes), np.nan, judged)):
        codes.append(0.0)
    coded = np.isin(values, codes) if codes else np.zeros(0, bool)
    if coded.any():
        codes = np.unique(values[coded]).tolist()
        values[coded] = np.nan
        understood("Missing", f"{_listed(codes)}, as a code")
        log.warning(
            f"{layout.table.path}: {coded.sum():,} values are {_listed(codes)}, far from all the "
            f"others, so they were read as missing. If that is right, {_advice(layout, codes)}; "
            "if not, write the detection limit in their place."
        )
    given = f", with {first_few(list(map(str, layout.missing)))} as set" if layout.missing else ""
    understood("Missing", f"{np.isnan(values).sum():,} of {values.size:,} values{given}")


def _zero_is_no_measurement(values: Array) -> bool:
    """Whether the other values keep far from 0, as intensities do. Counts and TPM come near it."""
    positive = values > 0
    varied = positive.sum(1) >= _MIN_DISTINCT_VALUES
    if not varied.any() or (values < 0).any():
        return False
    least = np.quantile(values[positive], _LOWEST_VALUE_QUANTILE)
    sd = np.median(np.nanstd(np.where(positive, values, np.nan)[varied], axis=1))
    return bool(
        least > _MIN_RAW_INTENSITY or least > max(_MIN_LOG_INTENSITY, _MIN_SDS_ABOVE_ZERO * sd)
    )


def _listed(codes: list[float]) -> str:
    return " and ".join(f"{code:.10g}" for code in codes)


def _advice(layout: OrientedTable, codes: list[float]) -> str:
    spellings = [c if isinstance(c, str) else f"{c:.10g}" for c in (*layout.missing, *codes)]
    return f"set missing.{layout.setting} to [{', '.join(spellings)}]"
