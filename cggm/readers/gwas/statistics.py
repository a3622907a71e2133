"""A GWAS's alleles and z-scores, whichever of its columns give them."""

import logging

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from scipy.special import ndtri_exp

from cggm._util.arrays import Array
from cggm.errors import InputError
from cggm.readers.gwas.blocks import Block

log = logging.getLogger(__name__)

_SMALLEST_P_VALUE = 1e-300  # below this, a program may have cut it off
_NEGLIGIBLE_Z = 0.05  # a difference between two z-scores
_MOST_USUAL_ROUNDING = 0.5  # the range that rounding leaves to a z-score, if nothing narrows it
_MOST_OPPOSED_SHARE = 0.1  # of the rows, whose effect and z-score have opposite signs
_CHECKED_ROWS, _FEWEST_CHECKED_ROWS = 5000, 20
_SCIENTIFIC = r"^\s*(?P<digits>[\d.]*[1-9][\d.]*)[eE](?P<exponent>-\d+)\s*$"


def results(block: Block) -> dict[str, pa.Array]:
    """The `effect_allele` with its `frequency` and `z`, which may be NaN; and `other_allele`."""
    effect, other = (_trimmed(block, role) for role in ("effect allele", "other allele"))
    if "alternative" in block.cells:
        other = pc.if_else(pc.equal(effect, other), _trimmed(block, "alternative"), other)
    return {
        "effect_allele": effect,
        "other_allele": other,
        "frequency": pa.array(block.numbers("frequency", 0, 1), pa.float32()),
        "z": pa.array(_z_scores(block), pa.float32()),
    }


def require_consistent(block: Block) -> None:
    """Refuse, or warn of, a file whose first rows belie the heading of a column."""
    block = block.take(np.arange(min(len(block.lines), _CHECKED_ROWS)))
    z = _telling(results(block)["z"].to_numpy())
    _refuse_ratios_as_betas(block)
    _refuse_opposite_signs(block)
    _refuse_doubtful_sizes(block)
    if len(z) and z.min() >= 0:
        log.warning(
            f"{block.layout.path}: none of its first {len(z):,} effects is negative. Unless the "
            "effect allele is always the one that raises the trait, give the effects their signs."
        )


def _refuse_ratios_as_betas(block: Block) -> None:
    betas = _telling(block.numbers("beta"))
    if len(betas) and betas.min() > 0 and abs(np.median(betas) - 1) < 0.1:
        problem = "is near 1 throughout, as odds ratios are. If they are that, rename it to"
        raise _refusal(block, ("beta",), f"{problem} odds_ratio")


def _refuse_opposite_signs(block: Block) -> None:
    signs = _telling(np.sign(_effects(block)) * np.sign(block.numbers("z-score")))
    if np.sum(signs < 0) > _MOST_OPPOSED_SHARE * len(signs):
        problem = "often have opposite signs. Remove the one that is not of the effect allele"
        raise _refusal(block, ("beta", "ratio", "z-score"), problem)


def _refuse_doubtful_sizes(block: Block) -> None:
    """Those are z-scores that rounding leaves open, or that the p-values contradict."""
    of_effects, size = ("beta", "ratio", "standard error", "z-score"), _by_p_value(block)
    low, high = _size_range(block)
    widths = _telling(np.where(np.isnan(size), np.minimum(high - low, 1), np.nan))
    if 2 * len(widths) > len(size) and np.median(widths) > _MOST_USUAL_ROUNDING:
        problem = "cannot give z-scores with so few digits. Add the p-values"
        raise _refusal(block, of_effects, problem)

    ratios = _telling(np.clip(size, low, high) / np.where(size > 0.5, size, np.nan))
    if len(ratios) and not 1 / 2 < np.median(ratios) < 2:  # genomic control may part them by less
        problem = (
            f"disagree. The effects give z-scores {np.median(ratios):.2g} times those of the "
            "p-values. Correct or remove the one that is wrong"
        )
        raise _refusal(block, (*of_effects, "p-value", "log p-value"), problem)


def _refusal(block: Block, roles: tuple[str, ...], problem: str) -> InputError:
    named = [block.layout.heading(role) for role in roles if role in block.layout.columns]
    columns = "columns" if len(named) > 1 else "column"
    return InputError(f"{block.layout.path}: {columns} {', '.join(named)} {problem}.")


def _telling(values: Array) -> Array:
    """The known values, if they are enough to judge a file by."""
    known = values[np.isfinite(values)]
    return known if len(known) >= _FEWEST_CHECKED_ROWS else known[:0]


def _trimmed(block: Block, role: str) -> pa.Array:
    return pc.utf8_trim_whitespace(block.cells[role])


def _z_scores(block: Block) -> Array:
    """The p-value gives the size, within the range that the effect's digits leave open.

    For effects may be rounded to a digit or two, as METAL's are, and p-values may be cut off.
    """
    by_effect, size = _by_effect(block), _by_p_value(block)
    differing = np.flatnonzero(np.abs(size - np.abs(by_effect)) > _NEGLIGIBLE_Z)
    size[differing] = np.clip(size[differing], *_size_range(block.take(differing)))
    size = _first_known(size, np.abs(by_effect))
    is_cut_off = np.isnan(size) & (block.numbers("p-value") == 0)
    size[is_cut_off] = -ndtri_exp(np.log(_SMALLEST_P_VALUE))
    sign = _first_known(by_effect, _effects(block))
    return np.where(np.isfinite(sign), np.copysign(size, sign), np.nan)


def _effects(block: Block) -> Array:
    with np.errstate(divide="ignore"):
        return _first_known(block.numbers("beta"), np.log(block.numbers("ratio", 0)))


def _by_effect(block: Block) -> Array:
    with np.errstate(divide="ignore", invalid="ignore"):
        wald = _effects(block) / block.numbers("standard error", 0)
    return _first_known(block.numbers("z-score"), wald)


def _size_range(block: Block) -> tuple[Array, Array]:
    """The least and the most that `_by_effect` can have been in size, before any rounding."""
    effect, error = np.abs(_effects(block)), block.numbers("standard error")
    z_score, of_z_score = np.abs(block.numbers("z-score")), block.rounding("z-score")
    with np.errstate(divide="ignore", invalid="ignore"):
        of_log_ratio = block.rounding("ratio") / block.numbers("ratio")
        of_effect = np.where(np.isnan(block.numbers("beta")), of_log_ratio, block.rounding("beta"))
        of_error = block.rounding("standard error")
        low = (effect - of_effect) / (error + of_error)
        high = (effect + of_effect) / (error - of_error).clip(min=0)
    has_z_score = np.isfinite(z_score)
    low = np.where(has_z_score, z_score - of_z_score, low)
    return low.clip(min=0), np.where(has_z_score, z_score + of_z_score, high)


def _by_p_value(block: Block) -> Array:
    """The sizes of the z-scores."""
    p_values = block.numbers("p-value", 0, 1)
    log10 = np.log10(np.where(p_values > _SMALLEST_P_VALUE, p_values, np.nan))
    for row in np.flatnonzero(p_values == 0):  # too small for a double, but perhaps not for text
        if parts := pc.extract_regex(block.cells["p-value"][row], _SCIENTIFIC).as_py():
            log10[row] = np.log10(float(parts["digits"])) + int(parts["exponent"])
    log10 = _first_known(-np.abs(block.numbers("log p-value")), log10)  # METAL's is not negated
    return -ndtri_exp(log10 * np.log(10) - np.log(2))


def _first_known(values: Array, others: Array) -> Array:
    return np.where(np.isfinite(values), values, np.where(np.isfinite(others), others, np.nan))
