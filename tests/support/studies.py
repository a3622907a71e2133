"""Making, reading and changing the files of studies that several test modules use."""

import os

import numpy as np
import pandas as pd
from bed_reader import open_bed, to_bed

import cggm
from tests.support.helpers import (
    inputs,
)
from tests.support.spellings import frame, save


def families(folder, count=20, size=8, snps=1500, genes=80, seed=0):
    """Full siblings. Genes are half heritable, by SNPs that were not genotyped."""
    random, n = np.random.default_rng(seed), count * size
    parents = np.repeat(random.random((count, 2, 2, 2 * snps)) < 0.4, size, axis=0)
    picks = random.integers(2, size=(n, 2, 1, 2 * snps))
    calls = np.take_along_axis(parents, picks, axis=2).sum((1, 2)).astype(float)
    background = (calls[:, snps:] - 0.8) @ random.standard_normal((snps, genes))
    y = background / background.std(0) + random.standard_normal((n, genes))
    names = [f"S{k:03}" for k in range(n)]
    places = {"chromosome": (1 + np.arange(snps) * 10 // snps).astype(str)}
    places |= {"bp_position": 1000 * (1 + np.arange(snps)), "iid": names}
    to_bed(folder / "genotypes.bed", calls[:, :snps].copy(), properties=places)
    ids = pd.Index([f"g{j:03}" for j in range(genes)], name="gene")
    pd.DataFrame(y.T, ids, names).to_csv(folder / "expression.tsv", sep="\t")
    ages = pd.DataFrame({"sample": names, "age": random.random(n), "family": np.arange(n) // size})
    ages[["sample", "age"]].to_csv(folder / "covariates.tsv", sep="\t", index=False)
    ages[["sample", "family"]].to_csv(folder / "families.tsv", sep="\t", index=False)
    return inputs(folder, annotation=None)


def change_unseen(path):
    """Other content, with the same size, date and inode."""
    before, content = path.stat(), path.read_bytes()
    path.write_bytes(content[:-1] + bytes([content[-1] ^ 1]))
    os.utime(path, ns=(before.st_atime_ns, before.st_mtime_ns))


def simulated(tmp_path, effect=0.6, seed=0):
    """Write a study that is large enough to measure error rates in, and return its truth."""
    truth = cggm.simulate.study(200, 1500, 120, effect=effect, seed=seed)
    truth.write(tmp_path)
    return truth


def raw(config):
    """Genotypes with the mean for a missing call, and expression; both samples × variables."""
    bed = open_bed(config["genotypes"] + ".bed")
    y = pd.read_csv(config["expression"], sep="\t", index_col=0).T
    x = pd.DataFrame(bed.read(dtype="float64"), bed.iid, bed.sid).loc[y.index]
    return x.fillna(x.mean()), y


def with_held_out(folder, held_out=30):
    """Write a study with gene sets and traits, whose last individuals have no expression."""
    cggm.simulate.study(150 + held_out, 120, 30, effect=1.5, traits=3, pathways=True).write(folder)
    save(frame(folder, "expression.tsv").iloc[:, :-held_out], folder, "expression.tsv")
    return inputs(
        folder, traits=str(folder / "traits.tsv"), gene_sets=str(folder / "gene_sets.gmt")
    )
