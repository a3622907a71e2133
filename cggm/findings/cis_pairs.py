"""The plain test of every cis pair, in the columns of tensorQTL's `map_nominal`."""

from collections.abc import Iterator

import numpy as np
import pandas as pd
import pyarrow as pa

from cggm._util.arrays import Array, slices
from cggm._util.index_sets import all_between, in_any
from cggm.findings.slopes import UnitVectors
from cggm.stats.p_values import correlation_p_values, correlation_se
from cggm.study.prepared_study import Study

_BATCH_GENES = 64  # neighbours, which share their SNPs
_BATCH_PAIRS = 500_000


class CisPairs:
    """The pairs of one chromosome. Each of its `variants` is paired by its own position."""

    def __init__(self, study: Study, data: UnitVectors, variants: pa.Table, window: int) -> None:
        self._study, self._data, self._variants = study, data, variants
        self._snp, self._position, self._per_copy = (
            variants[name].to_numpy() for name in ("i", "position", "per_copy")
        )
        genes = study.genes[study.genes.key == variants["key"][0].as_py()]
        genes = genes.assign(
            first=np.searchsorted(self._position, genes.start - window),
            stop=np.searchsorted(self._position, genes.end + window, "right"),
        )
        self.genes = genes[genes["first"] < genes.stop].sort_values("start", kind="stable")

    def tables(self) -> Iterator[pa.Table]:
        """Yield the rows for a few genes at a time, by the gene's start and then by position."""
        widest = (self.genes.stop - self.genes["first"]).max()
        step = int(np.clip(_BATCH_PAIRS // widest, 1, _BATCH_GENES))
        for batch in slices(len(self.genes), step):
            yield self._table(self.genes.iloc[batch])

    def _table(self, genes: pd.DataFrame) -> pa.Table:
        first, stop = genes["first"].to_numpy(), genes.stop.to_numpy()
        used = in_any(first, stop)
        gene = np.repeat(np.arange(len(genes)), stop - first)
        starts = np.searchsorted(used, first)
        variant = all_between(starts, starts + stop - first)
        snp, per_copy = self._snp[used][variant], self._per_copy[used][variant]

        r, dof = self._correlations(used, genes.index.to_numpy())[variant, gene], self._data.dof - 1
        unit = genes.sd.to_numpy()[gene] / self._study.snp_sd[snp] / per_copy
        distance = self._position[used][variant] - genes.start.to_numpy(np.int64)[gene]

        def text(name: str) -> pa.Array:
            return _repeated(self._variants[name].take(used).combine_chunks(), variant)

        return pa.table(
            {
                "phenotype_id": _repeated(pa.array(genes.gene, pa.string()), gene),
                "variant_id": text("snp"),
                "start_distance": distance.astype(np.int32),
                **{name: values[variant] for name, values in self._allele_counts(used).items()},
                "pval_nominal": correlation_p_values(r, dof),
                "slope": (r * unit).astype(np.float32),
                "slope_se": (correlation_se(r, dof) * np.abs(unit)).astype(np.float32),
                "chrom": text("chrom"),
                "position": self._position[used][variant],
                "effect_allele": text("effect_allele"),
                "other_allele": text("other_allele"),
            }
        )

    def _correlations(self, variants: Array, genes: Array) -> Array:
        """Those of the variants' SNPs with the genes: variants × genes."""
        data, (snps, repeats) = self._data, np.unique(self._snp[variants], return_inverse=True)
        rows = data.genes[genes].astype(float)
        return np.vstack([data.snps(snps[k]) @ rows.T for k in data.batches(len(snps))])[repeats]

    def _allele_counts(self, variants: Array) -> dict[str, Array]:
        """As in tensorQTL, a missing call counts with its mean, and a dosage of 0.5 as no copy."""
        frequency = self._variants["frequency"].to_numpy()[variants]
        carriers, copies = np.zeros((2, len(variants)), np.int32)
        for batch in self._data.batches(len(variants)):
            at, is_minor = variants[batch], frequency[batch] <= 0.5
            counted = self._study.store.centred(self._snp[at]) * self._per_copy[at, None]
            counted = (counted + 2 * frequency[batch, None]).astype(np.float32)
            has_copy = counted > 0.5
            total = np.floor((counted * has_copy).sum(1, dtype=float) + 1e-3)
            carriers[batch] = np.where(is_minor, has_copy.sum(1), (counted < 1.5).sum(1))
            copies[batch] = np.where(is_minor, total, 2 * counted.shape[1] - total)
        return {"af": frequency.astype(np.float32), "ma_samples": carriers, "ma_count": copies}


def _repeated(texts: pa.Array, indices: Array) -> pa.Array:
    """The texts at these indices, without a copy for each."""
    encoded = texts.dictionary_encode()
    return pa.DictionaryArray.from_arrays(encoded.indices.take(indices), encoded.dictionary)
