"""Reading the first study's SNPs in the second's genotype files, and counting the same allele.

The files are read afresh, since preparation drops rare variants and merges identical ones.
"""

from itertools import combinations
from typing import NamedTuple

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from cggm._util.arrays import Array, first_reason, slices
from cggm._util.arrow import as_arrow
from cggm.readers.genotypes.reader import Genotypes
from cggm.study.variants.matching import (
    NEAR_BASES,
    TOO_RARE,
    match_variants,
    plain_chromosomes,
    warn_of_another_build,
)

TOO_MANY_MISSING = "missing in too many samples"

_MIN_MINOR_COPIES = 5  # a SNP with fewer in the second study is too rare to test
_BATCH_CELLS = 20_000_000


class MatchedSnps(NamedTuple):
    """Each has a row for each SNP that was sought."""

    copies: Array  # of the first study's effect allele, in the second's samples; NaN if missing
    problems: Array  # why the SNP cannot be tested, or ""
    is_far_off: Array  # whether its frequency is quite another than in the first study


class SecondGenotypes:
    """The `variants` of the second study's genotype files, in its `samples`."""

    def __init__(
        self, genotypes: Genotypes, variants: pd.DataFrame, samples: Array, max_missing: float
    ) -> None:
        self._genotypes, self._variants = genotypes, variants
        self._samples, self._max_missing = samples, max_missing

    def read_same(self, file_indices: Array) -> MatchedSnps:
        """Read SNPs of the files that both studies use."""
        copies = self._genotypes.copies(file_indices, self._samples)
        problems = self._measured(copies).problem.to_numpy(object)
        return MatchedSnps(copies, problems, np.zeros(len(copies), bool))

    def read_matching(self, snps: pd.DataFrame, proxies: pd.DataFrame | None = None) -> MatchedSnps:
        """Read the `snps`, which are as `match_variants` takes them.

        One that cannot be tested gives way to the first of its `proxies` that can. Those also have
        their SNP's row `k`, and their copies `per_copy` of it.
        """
        own = snps.assign(k=np.arange(len(snps)), per_copy=1.0)
        ours = pd.concat([own, proxies], ignore_index=True) if proxies is not None else own
        theirs = _each_pair_of_alleles(self._near(ours))

        def read(rows: Array) -> Array:
            at, alleles = theirs[["file_index", "allele"]].to_numpy(int)[rows].T
            return self._genotypes.copies(at, self._samples, alleles)

        def measure(rows: Array) -> pd.DataFrame:
            batches = slices(max(len(rows), 1), _BATCH_CELLS // len(self._samples))
            return pd.concat([self._measured(read(rows[batch])) for batch in batches])

        found = ours[["k", "per_copy", "frequency"]].join(match_variants(ours, theirs, measure))
        if moved := found.has_moved.sum():
            warn_of_another_build(str(self._genotypes.path.with_suffix("")), moved)
        found = found.sort_values("problem", key=lambda texts: texts != "", kind="stable")
        found = found.drop_duplicates("k").sort_values("k")

        copies = np.full((len(snps), len(self._samples)), np.nan, np.float32)
        usable = found[found.problem == ""]
        k, counted = usable.k.to_numpy(), read(usable.row.to_numpy())
        counted = np.where(usable.swapped.to_numpy()[:, None], 2 - counted, counted)
        # In the first study, a proxy's copies and its SNP's lie on one line.
        slope = 1 / usable.per_copy.to_numpy()
        intercept = 2 * (snps.frequency.to_numpy()[k] - slope * usable.frequency.to_numpy())
        copies[k] = slope[:, None] * counted + intercept[:, None]
        return MatchedSnps(copies, found.problem.to_numpy(object), found.is_far_off.to_numpy())

    def _near(self, ours: pd.DataFrame) -> pd.DataFrame:
        """The variants with one of our names, or near one of our places on any chromosome."""
        variants, places = self._variants, np.sort(ours.position.to_numpy())
        positions = variants.position.to_numpy()
        first = np.searchsorted(places, positions - NEAR_BASES).clip(max=len(places) - 1)
        is_near = (np.abs(places[first] - positions) <= NEAR_BASES) & (positions > 0)
        is_namesake = pc.is_in(as_arrow(variants.snp), pa.array(ours.snp, pa.string())).to_numpy()
        rows = np.flatnonzero(is_near | is_namesake)
        near = variants.iloc[rows][["snp", "position", "effect_allele", "other_allele"]]
        return near.assign(contig=plain_chromosomes(variants.chrom)[rows], file_index=rows)

    def _measured(self, copies: Array) -> pd.DataFrame:
        called = (~np.isnan(copies)).sum(1)
        frequency = np.nansum(copies, axis=1, dtype=float) / np.maximum(2 * called, 1)
        minor_copies = 2 * called * np.minimum(frequency, 1 - frequency)
        problems = {
            TOO_MANY_MISSING: 1 - called / copies.shape[1] > self._max_missing,
            TOO_RARE: minor_copies < _MIN_MINOR_COPIES - 1e-6,
        }
        problem = first_reason(problems)
        return pd.DataFrame({"frequency": frequency, "quality": called, "problem": problem})


def centred(copies: Array) -> Array:
    """Each SNP's copies less their mean, with 0 where missing."""
    called = np.maximum((~np.isnan(copies)).sum(1, keepdims=True), 1)
    means = np.nansum(copies, 1, dtype=float, keepdims=True) / called
    return np.nan_to_num(copies - means.astype(copies.dtype))


def _each_pair_of_alleles(variants: pd.DataFrame) -> pd.DataFrame:
    """Split the multiallelic sites. `allele` numbers the counted one; elsewhere it is 0.

    Two alternative alleles make a pair only if both are single bases.
    """
    variants = variants.astype(dict.fromkeys(["snp", "effect_allele", "other_allele"], object))
    is_joined = np.array(["," in alleles for alleles in variants.effect_allele], bool)
    split = []
    for site in variants[is_joined].to_dict("records"):
        alleles = [site["other_allele"], *site["effect_allele"].split(",")]
        for (first, other), (number, effect) in combinations(enumerate(alleles), 2):
            if first == 0 or len(effect) == len(other) == 1:
                split.append(
                    site | {"effect_allele": effect, "other_allele": other, "allele": number}
                )
    plain = variants[~is_joined].assign(allele=0)
    return pd.concat([plain, pd.DataFrame(split)] if split else [plain], ignore_index=True)
