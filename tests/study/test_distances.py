"""Distances and windows, against a search of every proxy."""

import numpy as np
import pandas as pd
from hypothesis import given
from hypothesis import strategies as st

from cggm.study.places import Places
from tests.support.cohorts import cohort
from tests.support.helpers import prepare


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


def test_a_table_of_distances_has_those_of_each_pair(tmp_path):
    study = cohort()
    study.calls[:, [3, 40, 41, 100]] = study.calls[:, [17]]  # proxies, one on another chromosome
    study = prepare(study.write(tmp_path), tmp_path)
    genes, snps = np.arange(study.info.genes), np.arange(1, study.info.snps)
    by_pair = study.places.distances(np.tile(snps, len(genes)), genes.repeat(len(snps)))
    table = study.places.distance_table(genes, snps)
    assert study.proxy_counts().max() == 4 and np.isinf(table).any()
    assert np.array_equal(table.ravel(), np.nan_to_num(by_pair, nan=np.inf))
