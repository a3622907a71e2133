"""Distances and windows, against a search of every proxy."""

import numpy as np
import pandas as pd
from hypothesis import given
from hypothesis import strategies as st

from cggm.study.places import Places


@given(st.integers(0, 1000), st.integers(0, 30))
def test_a_snp_lies_at_the_nearest_of_its_proxies(seed, window):
    random = np.random.default_rng(seed)
    variants = pd.DataFrame(random.integers(1, [4, 200], (40, 2)), columns=["contig", "position"])
    variants = variants.sort_values(["contig", "position"], ignore_index=True)
    groups = pd.factorize(random.integers(25, size=40))[0]
    variants = variants.assign(key=variants.contig.astype(str), unplaced=False, i=groups)
    start = random.integers(1, 200, 8)
    keys = random.choice(["1", "2", "3", "4", ""], 8)
    genes = pd.DataFrame({"key": keys, "start": start, "end": start + random.integers(20, size=8)})
    is_proxy = variants.i.duplicated()
    places = Places(variants[~is_proxy].reset_index(drop=True), variants[is_proxy], genes)

    snps = np.arange(groups.max() + 1)
    for gene in genes.itertuples():
        gaps = np.maximum(gene.start - variants.position, variants.position - gene.end).clip(0)
        nearest = gaps.where(variants.key == gene.key).groupby(groups).min().to_numpy()
        np.testing.assert_array_equal(places.distances(snps, gene.Index), nearest)
        within = places.cis_snps(window).members(gene.Index)
        np.testing.assert_array_equal(within, snps[nearest <= window])
    with_snp = variants[variants.key == variants.groupby("i").key.transform("first")]
    np.testing.assert_array_equal(places.extents(snps).end, with_snp.groupby("i").position.max())
