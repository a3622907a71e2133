"""The genome scan of modules, and its null distribution from shuffled ones.

A module enters as orthonormal *components*: its score alone, or many. A SNP is tested by the share
of its variance that they explain. The best SNP of a shuffled module shows what chance gives it.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
import pandas as pd

from cggm._util.arrays import Array, ceil_div, slices, true_cells
from cggm.findings.genome_scan import GenomeScan
from cggm.stats.p_values import MIN_P_VALUE, explained_at_p_value, explained_p_values
from cggm.study.prepared_study import Study

# The shuffled modules number the first of these, or have the second's components if that is less;
# unless that gives each module too few or too many.
_SHUFFLED_MODULES, _SHUFFLED_COMPONENTS = 2000, 20_000
_FEWEST_SHUFFLES, _MOST_SHUFFLES = 5, 200
_OWN_NULL_Z = 1.5  # a module gets its own null if its shuffles run this far above the others'
_RANDOM_STREAM = 6
_GROUP_COMPONENTS = 512  # that are multiplied together
# The shuffled modules are tested on evenly spaced runs of SNPs: enough for about this many
# products, or this many SNPs if more.
_RUN_SNPS = 2048
_NULL_PRODUCTS = 8e10
_MIN_NULL_SNPS = 10_000
_MAX_NULL_CELLS = 50_000_000  # of shuffled components that are held at a time
# A SNP is a candidate at the level that chance would pass this often, for each module.
_CHANCE_CANDIDATES = 100
_MAX_CANDIDATE_P_VALUE = 0.01
_MAX_CANDIDATE_GENOTYPES = 20_000_000  # for one module


class Scan(NamedTuple):
    """The SNPs that follow each module, and what chance would give.

    A SNP's *evidence* is −log p. By chance, the best SNP's has a Gumbel distribution.
    """

    candidates: pd.DataFrame  # `module` and `i`
    gumbel: dict[int, tuple[float, float]]  # each module's mode and scale

    def chance_loci(self, module: int, p_value: float) -> float:
        """The number of loci in the genome at which chance would give it such a p-value."""
        (mode, scale), evidence = self.gumbel[module], -np.log(max(p_value, MIN_P_VALUE))
        return float(np.exp((mode - evidence) / scale))


def find_candidates(
    scan: GenomeScan, modules: list[Array], runs: list[slice], dof: int
) -> pd.DataFrame:
    """The SNPs `i` of these runs that follow a module, with its `place` in the list.

    Each module is its components, adjusted as the genes are. They `explained` this much of the SNP.
    """
    level = min(_CHANCE_CANDIDATES / scan.shape[0], _MAX_CANDIDATE_P_VALUE)
    least = explained_at_p_value(level, np.array(list(map(len, modules)), int), dof)
    found = [np.zeros((0, 3))]

    def note_candidates(members: slice, first: int, explained: Array) -> None:
        i, k = true_cells(explained >= least[members].astype(np.float32))
        found.append(np.column_stack([first + i, members.start + k, explained[i, k]]))

    if modules:
        _visit_explained(scan, modules, runs, note_candidates, scan.shape[0])
    table = pd.DataFrame(np.vstack(found), columns=["i", "place", "explained"])
    return table.astype({"i": int, "place": int}).sort_values(["i", "place"], ignore_index=True)


def assess_scan(
    study: Study,
    scan: GenomeScan,
    components: dict[int, Array],
    found: pd.DataFrame,
    dof: int,
    seed: int,
) -> Scan:
    """Add what chance gives to the candidates that were `found`, each with its `module`."""
    strongest_first = found.sort_values(["explained", "i"], ascending=False)
    by_module = strongest_first[["i", "module"]].groupby("module")
    candidates = by_module.head(_MAX_CANDIDATE_GENOTYPES // study.info.samples)
    modes, scales = _null_distributions(study, scan, list(components.values()), dof, seed)
    return Scan(candidates, dict(zip(components, zip(modes, scales, strict=True), strict=True)))


def _null_distributions(
    study: Study, scan: GenomeScan, modules: list[Array], dof: int, seed: int
) -> tuple[Array, Array]:
    """Each module's Gumbel mode and scale."""
    snps, n, sizes = study.info.snps, study.info.samples, np.array(list(map(len, modules)))
    affordable = min(_SHUFFLED_MODULES // len(modules), _SHUFFLED_COMPONENTS // sizes.sum())
    shuffles = int(np.clip(affordable, _FEWEST_SHUFFLES, _MOST_SHUFFLES))
    # Chance loci come in proportion to the genome, so a part of a large one shows their rate.
    wanted = max(int(_NULL_PRODUCTS / (n * shuffles * sizes.sum())), _MIN_NULL_SNPS)
    runs = slices(snps, _RUN_SNPS)[:: ceil_div(snps, wanted)] if wanted < snps else [slice(0, snps)]
    scanned = sum(run.stop - run.start for run in runs)

    def shuffled(k: int) -> Array:
        random = np.random.default_rng([seed, _RANDOM_STREAM, k])
        copies = scan.shuffled(np.tile(modules[k].astype(np.float32), (shuffles, 1, 1)), random)
        # Adjusting them afresh leaves the components not quite orthogonal.
        return np.linalg.solve(np.linalg.cholesky(copies @ copies.swapaxes(1, 2)), copies)

    def best_of(batch: slice) -> Array:
        by_module = scan.pool.map(shuffled, range(batch.start, batch.stop))
        copies = [copy for own in by_module for copy in own]
        best = np.zeros(len(copies))

        def note_best(members: slice, first: int, explained: Array) -> None:
            best[members] = np.maximum(best[members], explained.max(0))

        _visit_explained(scan, copies, runs, note_best, scanned)
        return best.reshape(-1, shuffles)

    batches = slices(len(modules), max(_MAX_NULL_CELLS // (n * shuffles * sizes.max()), 1))
    p_values = explained_p_values(np.vstack(list(map(best_of, batches))), sizes[:, None], dof)
    modes, scales = _fit_gumbel(-np.log(p_values.clip(min=MIN_P_VALUE)))
    return modes - scales * np.log(scanned / snps), scales


def _visit_explained(
    scan: GenomeScan,
    modules: list[Array],
    runs: list[slice],
    visit: Callable[[slice, int, Array], None],
    of: int,
) -> None:
    """Call `visit(members, first SNP, explained)`, where the last is SNPs × those modules.

    The `runs` are part `of` a scan of so many SNPs.
    """
    starts = np.r_[0, np.cumsum(list(map(len, modules)))]
    firsts = np.unique(starts[:-1] // _GROUP_COMPONENTS, return_index=True)[1].tolist()
    members = list(map(slice, firsts, [*firsts[1:], len(modules)]))
    groups = scan.pool.map(lambda part: scan.prepared(np.vstack(modules[part])), members)
    offsets = [starts[part] - starts[part.start] for part in members]
    scan.visit_explained(runs, groups, offsets, lambda k, *shown: visit(members[k], *shown), of)


def _fit_gumbel(evidence: Array) -> tuple[Array, Array]:
    """Each module's mode and scale, from its shuffles' best evidence (modules × shuffles).

    The modules share one distribution, which is thus known far into its tail. It is stretched for a
    module whose own shuffles run clearly higher, as outliers or ancestry can make them.
    """
    own = evidence.mean(1)
    relative_sd = np.std(evidence / own[:, None], ddof=len(own))
    usual, relative_se = np.median(own), relative_sd / np.sqrt(evidence.shape[1])
    means = np.where(own > usual * (1 + _OWN_NULL_Z * relative_se), own, usual)
    scales = np.maximum(relative_sd * means * np.sqrt(6) / np.pi, 1)  # independent tests have 1
    return means - np.euler_gamma * scales, scales
