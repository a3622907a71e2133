"""A GWAS's alleles and z-scores, whichever of its columns give them."""

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from scipy.special import ndtri_exp

from cggm._util.arrays import Array
from cggm.errors import InputError
from cggm.readers.gwas.blocks import Block

_SMALLEST_P_VALUE = 1e-300  # below this, a program may have cut it off
_MOST_DISAGREEMENT = 0.1  # of a z-score from the p-value with that from the effect, as a share
_CHECKED_ROWS, _FEWEST_CHECKED_ROWS = 5000, 20
_SCIENTIFIC = r"^\s*(?P<digits>[\d.]*[1-9][\d.]*)[eE](?P<exponent>-\d+)\s*$"


def results(block: Block) -> dict[str, pa.Array]:
    """The `effect_allele`, `other_allele`, that one's `frequency`, and `z`, which may be NaN."""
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
    """Refuse a file whose first rows show that a column is not what its heading says."""
    block, layout = block.take(np.arange(min(len(block.lines), _CHECKED_ROWS))), block.layout
    results(block)
    betas = block.numbers("beta")
    betas = betas[np.isfinite(betas)]
    if len(betas) >= _FEWEST_CHECKED_ROWS and betas.min() > 0 and abs(np.median(betas) - 1) < 0.1:
        raise InputError(
            f"{layout.path}: column {layout.heading('beta')} is near 1 throughout, as odds ratios "
            "are. If they are that, rename it to odds_ratio."
        )
    by_effect, by_p_value = np.abs(_by_effect(block)), _by_p_value(block)
    is_telling = np.isfinite(by_effect) & (by_p_value > 0.5)
    if is_telling.sum() < _FEWEST_CHECKED_ROWS:
        return
    ratio = np.median(by_effect[is_telling] / by_p_value[is_telling])
    if not 1 / 2 < ratio < 2:  # genomic control may part them by less
        roles = "beta", "ratio", "standard error", "z-score", "p-value", "log p-value"
        named = ", ".join(layout.heading(role) for role in roles if role in layout.columns)
        raise InputError(
            f"{layout.path}: columns {named} disagree. The effects give z-scores {ratio:.2g} times "
            "those of the p-values. Correct or remove the one that is wrong."
        )


def _trimmed(block: Block, role: str) -> pa.Array:
    return pc.utf8_trim_whitespace(block.cells[role])


def _z_scores(block: Block) -> Array:
    """The p-value gives the size where it can, since METAL rounds effects to a digit or two."""
    by_effect, size = _by_effect(block), _by_p_value(block)
    # A p-value that is far from the effect's has been cut off, or rounded to a few decimals.
    is_off = np.abs(size - np.abs(by_effect)) > _MOST_DISAGREEMENT * np.maximum(size, 10)
    size = np.where(is_off | ~np.isfinite(size), np.abs(by_effect), size)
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
