"""The cis test: does any SNP in a gene's window move it?

A gene's evidence is its mean Bayes factor over the window, once its shared noise is taken out. The
mean is weighted by distance, as the study's own genes show that causes lie. Shuffled copies of the
genes show what chance gives.

A gene that passes its cis effect on to many others is predicted by them, effect and all. So the
gene as it is counts too, with a small weight.
"""

from functools import partial
from typing import NamedTuple

import numpy as np
import pandas as pd

from cggm._util.arrays import Array, ceil_div, slices
from cggm._util.progress import each
from cggm.findings.signals.blocks import block_of
from cggm.findings.signals.search import Search
from cggm.stats.evidence import Chance, learn_prior, log_bayes_factors, mean_log_bayes_factors
from cggm.stats.shared_noise import NoiseModels, SharedNoise
from cggm.study.places import ranges_within

# The classes of distance end at these shares of the window: at 1, 3, 10 … 1,000 kb of 1 Mb.
_DISTANCE_SHARES = 10 ** (np.arange(-6, 1) / 2)
_CLASSES = len(_DISTANCE_SHARES)
_FORM_LOG_WEIGHTS = np.log([0.99, 0.01])  # of the denoised gene, and of the plain one
_SHUFFLED_GENES = 15_000  # in all, unless that gives each gene too few or too many
_FEWEST_SHUFFLES, _MOST_SHUFFLES = 3, 100
_CHECKED_Q_VALUE = 0.2  # genes as sure as this are checked for borrowed evidence
_RANDOM_STREAM = 7
_TASK_GENES = 64  # neighbours, which share their SNPs
_TASK_CELLS = 4_000_000  # the most in one task's shuffled genes, or in its tile of genotypes


class CisTest(NamedTuple):
    """`genes` has a row for each gene `j` with a cis SNP.

    It has its `block`, its lead `i`, whether the `denoised` form showed more, and its `q_value`.
    """

    genes: pd.DataFrame
    prior: Array  # for each class of distance
    chance: Chance


class _Windows(NamedTuple):
    """What the SNPs of each class of distance show, for the denoised form and the plain one."""

    counts: Array  # genes × classes
    best_snps: Array  # genes × forms × classes
    best: Array  # their log Bayes factors
    log_sums: Array  # of the Bayes factors: genes × (1 + shuffles) × forms × classes


def assess_cis(search: Search, models: NoiseModels) -> CisTest:
    """Test every gene that has a SNP in its window."""
    genes = _testable_genes(search)
    if genes.empty:
        return CisTest(genes.assign(i=0, q_value=1.0), np.ones(_CLASSES), Chance(np.zeros(0), 1))
    shuffles = int(np.clip(ceil_div(_SHUFFLED_GENES, len(genes)), _FEWEST_SHUFFLES, _MOST_SHUFFLES))
    step = int(np.clip(_TASK_CELLS // (2 * shuffles * search.study.info.samples), 1, _TASK_GENES))
    parts = []
    for number, members in each(list(genes.groupby("block").j)):
        noise, j = models.without(search.blocks[number].is_near), members.to_numpy()
        tasks = [j[task] for task in slices(len(j), step)]
        parts += search.pool.map(partial(_scan, search, noise, shuffles), tasks)
    windows = _Windows(*map(np.concatenate, zip(*parts, strict=True)))

    prior = learn_prior(windows.log_sums[:, 0, 0], windows.counts)
    by_form = mean_log_bayes_factors(windows.log_sums, windows.counts[:, None, None], prior)
    by_form += _FORM_LOG_WEIGHTS
    chance = Chance(np.sort(np.logaddexp.reduce(by_form[:, 1:], axis=2), axis=None), shuffles)
    best_classes = (windows.best + np.log(prior)).argmax(2, keepdims=True)
    leads, at_leads = (
        np.take_along_axis(values, best_classes, axis=2)[..., 0]
        for values in (windows.best_snps, windows.best)
    )
    denoised, plain = by_form[:, 0].T
    genes = genes.assign(i=leads[:, 0], at_lead=at_leads[:, 0])
    passing = genes[chance.q_values(np.logaddexp(denoised, plain)) <= _CHECKED_Q_VALUE]
    denoised[passing.index] -= _borrowed_evidence(search, models, passing)
    genes = genes.assign(
        i=np.where(denoised >= plain, *leads.T),
        denoised=denoised >= plain,
        q_value=chance.q_values(np.logaddexp(denoised, plain)),
    )
    return CisTest(genes, prior, chance)


def distance_classes(search: Search, gene: int, snps: Array) -> Array:
    """The class of each SNP's distance from the gene. One beyond the window has the last."""
    distance = search.study.places.distances(snps, gene)
    return np.searchsorted(search.window * _DISTANCE_SHARES[:-1], distance)


def _testable_genes(search: Search) -> pd.DataFrame:
    """The genes `j` that have a cis SNP, in genome order, each with the `block` where it lies."""
    genes, starts, stops = search.cis_snps.runs()
    j, first_runs = np.unique(genes, return_index=True)
    last_runs = np.searchsorted(genes, j, "right") - 1
    at_start = ranges_within(search.study.genes, search.study.snp_positions, 0)[j, 0]
    beside = at_start.clip(starts[first_runs], stops[last_runs] - 1)
    order = np.argsort(beside, kind="stable")
    return pd.DataFrame({"j": j[order], "block": block_of(search.blocks, beside[order])})


def _scan(search: Search, noise: SharedNoise, shuffles: int, genes: Array) -> _Windows:
    """Test these neighbouring genes, and shuffled copies of them, at the SNPs of their windows."""
    scan, n = search.scan, search.study.info.samples
    windows = [search.cis_snps.members(gene) for gene in genes]
    random = np.random.default_rng([search.seed, _RANDOM_STREAM, genes[0]])
    forms = np.stack([noise.residuals(genes)[0], noise.genes[genes]], axis=1)
    copies = scan.shuffled(forms.repeat(shuffles, axis=0), random).reshape(len(genes), -1, n)
    rows = scan.prepared(np.hstack([forms, copies]).reshape(-1, n)).reshape(len(genes), -1, n)

    counts, best_snps = (
        np.zeros((len(genes), _CLASSES), int),
        np.zeros((len(genes), 2, _CLASSES), int),
    )
    best, log_sums = (
        np.full(best_snps.shape, -np.inf),
        np.full((*rows.shape[:2], _CLASSES), -np.inf),
    )
    wanted = np.unique(np.concatenate(windows))
    for tile in slices(len(wanted), max(_TASK_CELLS // n, 1)):
        snps, genotypes = wanted[tile], scan.snps(wanted[tile])
        for k, window in enumerate(windows):
            own = window[(snps[0] <= window) & (window <= snps[-1])]
            if not len(own):
                continue
            at = np.searchsorted(snps, own)
            correlations = (genotypes[at[0] : at[-1] + 1] @ rows[k].T)[at - at[0]]
            evidence = log_bayes_factors(correlations, search.data.dof)
            in_class = distance_classes(search, genes[k], own) == np.arange(_CLASSES)[:, None]
            top = evidence.max(0)
            with np.errstate(divide="ignore"):  # a class may be empty
                sums = np.log(in_class @ np.exp(evidence - top, dtype=float)) + top
            log_sums[k] = np.logaddexp(log_sums[k], sums.T)
            counts[k] += in_class.sum(1)
            by_class = np.where(in_class, evidence.T[:2, None], -np.inf)
            is_better = by_class.max(2) > best[k]
            best_snps[k][is_better] = own[by_class.argmax(2)][is_better]
            best[k] = np.maximum(best[k], by_class.max(2))
    return _Windows(counts, best_snps, best, log_sums.reshape(len(genes), -1, 2, _CLASSES))


def _borrowed_evidence(search: Search, models: NoiseModels, genes: pd.DataFrame) -> Array:
    """How much of its lead SNP's log Bayes factor each gene owes to that SNP's other targets."""
    own = np.zeros(len(genes))
    for number, rows in genes.groupby("block").indices.items():
        noise, (i, j) = (
            models.without(search.blocks[number].is_near),
            genes[["i", "j"]].to_numpy().T,
        )
        own[rows] = search.own_correlations(noise, i[rows], j[rows])
    return genes.at_lead.to_numpy() - log_bayes_factors(own, search.data.dof)
