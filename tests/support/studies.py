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


def write_study(folder, calls, chrom, position, y, homes=None):
    """Write calls (samples × SNPs) and y (samples × genes). `homes` has each gene's SNP."""
    names = [f"S{k:04}" for k in range(len(calls))]
    places = {"chromosome": np.asarray(chrom).astype(str), "bp_position": position, "iid": names}
    to_bed(folder / "genotypes.bed", np.array(calls, float), properties=places)
    ids = pd.Index([f"g{j:03}" for j in range(y.shape[1])], name="gene")
    pd.DataFrame(y.T, ids, names).to_csv(folder / "expression.tsv", sep="\t")
    if homes is None:
        return inputs(folder, annotation=None, covariates=None)
    genes = pd.DataFrame({"chrom": chrom[homes], "start": position[homes]}, ids)
    genes.to_csv(folder / "genes.tsv", sep="\t")
    return inputs(folder, covariates=None)


def backcross(
    random, samples=200, chromosomes=8, markers=30, spacing=3_000_000, recombination=0.03
):
    """Calls, chromosomes and positions. Markers k apart correlate at (1 − 2 × recombination)ᵏ."""
    switches = random.random((samples, chromosomes, markers)) < recombination
    switches[..., 0] = random.random((samples, chromosomes)) < 0.5
    calls = (switches.cumsum(2) % 2).reshape(samples, -1).astype(float)
    chrom, marker = np.indices((chromosomes, markers)).reshape(2, -1) + 1
    return calls, chrom, marker * spacing


def two_populations(random, samples=240, snps=3000):
    """Calls, chromosomes, positions, and ±1 for the population. Their Fst is about 0.006."""
    population = np.where(np.arange(samples) < samples / 3, 1, -1)
    frequency = random.uniform(0.2, 0.8, snps) + np.outer(population, random.normal(0, 0.035, snps))
    chrom, position = 1 + np.arange(snps) * 10 // snps, 50_000 * (1 + np.arange(snps))
    return random.binomial(2, frequency.clip(0, 1)), chrom, position, population


def linked_calls(random, samples, snps, gaps=0.0, ploidy=2):
    """SNPs × samples, as sequencing finds them: each is nearly one of the few before it.

    Any allele may be the counted one. A gap has the SNP's mean.
    """
    haplotypes = [random.random(ploidy * samples) < 0.3]
    for _ in range(snps - 1):
        like = haplotypes[-1 - random.integers(min(len(haplotypes), 10))]
        is_fresh = random.random(len(like)) < random.choice([0.01, 0.05, 1], p=[0.5, 0.45, 0.05])
        haplotypes.append(np.where(is_fresh, random.random(len(like)) < random.random(), like))
    calls = np.reshape(haplotypes, (snps, ploidy, samples)).sum(1) * 2 / ploidy
    calls[:, :2] = 0, 2
    calls = np.where(random.random((snps, 1)) < 0.5, calls, 2 - calls)
    is_gap = (random.random(calls.shape) < gaps) & (np.arange(samples) > 1)
    return np.where(is_gap, calls.mean(1, keepdims=True, where=~is_gap), calls)
