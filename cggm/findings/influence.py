"""Whether a finding rests on a few samples: the flagged outliers, and those that favour it most."""

import numpy as np

from cggm._util.arrays import Array
from cggm._util.frames import lists_hold
from cggm.stats.p_values import correlation_se
from cggm.stats.regression import to_unit_length
from cggm.study.prepared_study import Study

_MOST_FAVOURABLE = 3  # samples that are left out, besides the outliers
# A finding rests on those samples if its z-score loses both this share of itself and this much.
# Any weak finding may lose the first, by chance.
_LOST_SHARE = 0.5
_LOST_Z = 3


class Influence:
    def __init__(self, study: Study) -> None:
        self._is_outlier = lists_hold(study.frame("samples")["flags"], "outlier")
        mixed = study.mixed_model()
        self._unwhitening = mixed.unwhitening() if mixed else None  # whitening mixes the samples

    def rests_on_few(self, x: Array, y: Array) -> Array:
        """For each pair of adjusted rows: a SNP, and what it was found to move."""
        if self._unwhitening is not None:
            x, y = x @ self._unwhitening, y @ self._unwhitening
        x, y = to_unit_length(x.copy()), to_unit_length(y.copy())
        n, r = x.shape[1], np.einsum("ij,ij->i", x, y)
        favour = np.where(self._is_outlier, -np.inf, x * y * np.sign(r)[:, None])
        kept = np.tile(~self._is_outlier, (len(x), 1))
        np.put_along_axis(kept, np.argsort(favour, axis=1)[:, -_MOST_FAVOURABLE:], False, axis=1)
        count = kept.sum(1).clip(min=1)

        def among_kept(rows: Array) -> Array:
            return to_unit_length((rows - ((rows * kept).sum(1) / count)[:, None]) * kept)

        kept_r = np.einsum("ij,ij->i", among_kept(x), among_kept(y)) * np.sign(r)
        z, kept_z = np.abs(r) / correlation_se(r, n), kept_r / correlation_se(kept_r, count)
        return z - kept_z > np.maximum(_LOST_SHARE * z, _LOST_Z)
