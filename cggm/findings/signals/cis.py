"""The cis test: does any SNP in a gene's window move it?

A gene's evidence is its mean Bayes factor over the window, once its shared noise is taken out. The
mean is weighted by distance, as the study's own genes show that causes lie. Shuffled copies of the
genes show what chance gives.

A gene that passes its cis effect on to many others is predicted by them, effect and all. So the
gene as it is counts too, with a small weight.
"""

from functools import partial
from itertools import chain
from typing import NamedTuple

import numpy as np
import pandas as pd

from cggm._util.arrays import Array, ceil_div, slices
from cggm._util.index_sets import in_any
from cggm._util.progress import portion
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
_MULTIPLIED_GENES = 8  # of those, whose windows are nearly the same
_LEAST_LOG_SHARE = -80  # of a gene's best Bayes factor; less would be slow to compute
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

    def scan_block(noise: SharedNoise, members: pd.DataFrame) -> list[_Windows]:
        tasks = [members.j.to_numpy()[task] for task in slices(len(members), step)]
        return search.pool.map(partial(_scan, search, noise, shuffles), tasks)

    with portion(0.7):
        parts = chain.from_iterable(search.by_block(scan_block, models, genes))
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


def distance_classes(search: Search, genes: Array, snps: Array) -> Array:
    """The class of each SNP's distance from each gene (genes × SNPs); one more past the window."""
    distances = search.study.places.distance_table(genes, snps)
    classes = np.zeros(distances.shape, np.int8)
    for share in _DISTANCE_SHARES:
        classes += distances > search.window * share
    return classes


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
    windows = search.cis_snps.take(genes)
    random = np.random.default_rng([search.seed, _RANDOM_STREAM, genes[0]])
    forms = np.stack([noise.residuals(genes)[0], noise.genes[genes]], axis=1)
    copies = scan.shuffled(forms.repeat(shuffles, axis=0), random).reshape(len(genes), -1, n)
    rows = scan.prepared(np.hstack([forms, copies]).reshape(-1, n)).reshape(len(genes), -1, n)

    found = _Windows(
        counts=np.zeros((len(genes), _CLASSES), int),
        best_snps=np.zeros((len(genes), 2, _CLASSES), int),
        best=np.full((len(genes), 2, _CLASSES), -np.inf),
        log_sums=np.full((*rows.shape[:2], _CLASSES), -np.inf),
    )
    wanted = in_any(*windows.runs()[1:])
    for tile in slices(len(wanted), max(_TASK_CELLS // n, 1)):
        snps, genotypes = wanted[tile], scan.snps(wanted[tile])
        for part in slices(len(genes), _MULTIPLIED_GENES):
            _, starts, stops = windows.take(np.arange(part.start, part.stop)).runs()
            near = slice(*np.searchsorted(snps, [starts.min(), stops.max()]))
            if near.start < near.stop:
                correlations = rows[part].reshape(-1, n) @ genotypes[near].T
                evidence = log_bayes_factors(correlations, search.data.dof)
                classes = distance_classes(search, genes[part], snps[near])
                own = _Windows(*(values[part] for values in found))
                _add_evidence(
                    own, evidence.reshape(len(classes), -1, classes.shape[1]), classes, snps[near]
                )
    return found._replace(log_sums=found.log_sums.reshape(len(genes), -1, 2, _CLASSES))


def _add_evidence(found: _Windows, evidence: Array, classes: Array, snps: Array) -> None:
    """Add some SNPs' log Bayes factors (genes × rows × SNPs) to their genes' windows, in place."""
    in_class = classes[:, None] == np.arange(_CLASSES, dtype=np.int8)[:, None]
    found.counts[:] += np.count_nonzero(in_class, axis=2)
    cells = (np.arange(len(classes))[:, None] * (_CLASSES + 1) + classes).ravel()
    for form in range(2):
        values, best = evidence[:, form].ravel(), np.full(cells.max() + 1, -np.inf, np.float32)
        np.maximum.at(best, cells, values)
        at = np.flatnonzero(values == best[cells])[::-1]  # so that the first of equals is kept
        genes, kinds = np.divmod(cells[at], _CLASSES + 1)
        at, genes, kinds = (index[kinds < _CLASSES] for index in (at, genes, kinds))
        is_better = values[at] > found.best[genes, form, kinds]
        places = genes[is_better], form, kinds[is_better]
        found.best[places] = values[at[is_better]]
        found.best_snps[places] = snps[at[is_better] % len(snps)]

    evidence += np.where(classes < _CLASSES, 0, -1e9).astype(np.float32)[:, None]
    top = evidence.max(2, keepdims=True)
    evidence -= top
    shares = np.exp(np.maximum(evidence, _LEAST_LOG_SHARE, out=evidence), out=evidence)
    sums = shares @ in_class.swapaxes(1, 2).astype(np.float32)
    with np.errstate(divide="ignore"):  # a class may be empty
        np.logaddexp(found.log_sums, np.log(sums, dtype=float) + top, out=found.log_sums)


def _borrowed_evidence(search: Search, models: NoiseModels, genes: pd.DataFrame) -> Array:
    """How much of its lead SNP's log Bayes factor each gene owes to that SNP's other targets."""

    def of_block(noise: SharedNoise, members: pd.DataFrame) -> Array:
        return search.own_correlations(noise, members.i.to_numpy(), members.j.to_numpy())

    own = np.concatenate([[], *search.by_block(of_block, models, genes)])  # they are in order
    return genes.at_lead.to_numpy() - log_bayes_factors(own, search.data.dof)
