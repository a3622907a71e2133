"""Module loci: the SNPs that move a module, by either of two tests, at a stated rate."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple, Protocol, get_type_hints

import numpy as np
import pandas as pd

from cggm._util.arrays import Array
from cggm._util.stretches import WHOLE, Stretch
from cggm.findings.genome_scan import GenomeScan
from cggm.findings.influence import Influence
from cggm.findings.loci.clumping import least_r2, linkage_groups
from cggm.findings.loci.mapping import WEAK_LD_R2
from cggm.findings.modules.eigengenes import members_of
from cggm.findings.modules.joint_test import JointTest
from cggm.findings.modules.scan import Scan, assess_scan, find_candidates
from cggm.findings.modules.score_test import ScoreTest
from cggm.findings.signals.blocks import blocks_in, cut_genome
from cggm.findings.slopes import UnitVectors
from cggm.stats.fdr import benjamini_hochberg
from cggm.stats.p_values import explained_p_values
from cggm.stats.regression import slopes, to_unit_length
from cggm.stats.residuals import project_out, row_space
from cggm.study.prepared_study import Study
from cggm.tables.scans import ModuleCandidates
from cggm.thresholds import CREDIBLE, MIN_TESTED_MODULE_GENES

_MAX_LOCI_PER_MODULE = 10
_MIN_DOF_PER_LOCUS = 10  # so a small study is searched for fewer loci
_MAX_CHANCE_LOCI = 0.5  # a module's search ends at a locus that chance would give this often
_MAX_LISTED_Q_VALUE = 0.5


class _Test(Protocol):
    name: str
    components: dict[int, Array]  # of each module that it can test, counted from 0

    def second_p_value(self, module: int, snp: int, genotype: Array, taken: Array) -> float: ...


class _Row(NamedTuple):
    """A locus of one module. The annotations are the columns' dtypes."""

    module: int
    i: int
    test: str
    chance_loci: float  # that would be as strong, for this module
    few_samples: bool


class ModuleTests:
    """Both tests of every module that is large enough.

    `genes` are as the scan for distant effects had them. `modules` has each gene's module, and
    `scores` is modules × samples.
    """

    def __init__(
        self,
        study: Study,
        data: UnitVectors,
        scan: GenomeScan,
        genes: Array,
        modules: Array,
        scores: Array,
        window: int,
    ) -> None:
        self.study, self.data, self.scan, self._window = study, data, scan, window
        members = [own for own in members_of(modules) if len(own) >= MIN_TESTED_MODULE_GENES]
        self.scores, self.score_sd = study.adjust(scores[: len(members)])  # the largest come first
        to_unit_length(self.scores)
        both: list[_Test] = [
            ScoreTest(study, data, members, self.scores, window),
            JointTest(study, data, members, genes, window),
        ]
        self.tests = [test for test in both if test.components]

    def candidates(self, stretch: Stretch) -> ModuleCandidates:
        """The tests share one pass over the stretch."""
        blocks = cut_genome(self.study, self._window)
        runs = [blocks[number].snps for number in blocks_in(blocks, stretch)]
        tested = [(test, module) for test in self.tests for module in test.components]
        components = [test.components[module] for test, module in tested]
        found = find_candidates(self.scan, components, runs, self.data.dof)
        places = found.pop("place").to_numpy()
        found["test"] = np.array([test.name for test, _ in tested], str)[places]
        found["module"] = np.array([module for _, module in tested], int)[places]
        return ModuleCandidates(candidates=found)


def find_module_loci(
    modules: ModuleTests, seed: int, scans: Sequence[ModuleCandidates] = ()
) -> pd.DataFrame:
    """A row for each module and locus, surest first, with the lead SNP's index `i` and its slope.

    The slope is in standard deviations of the score, for each copy of the effect allele. Other jobs
    may have made the `scans`.
    """
    study, data, tests, scores = modules.study, modules.data, modules.tests, modules.scores
    found = pd.concat([scan.candidates for scan in scans or [modules.candidates(WHOLE)]])
    rows = [
        row
        for test in tests
        for row in _search(study, data, modules.scan, test, found[found.test == test.name], seed)
    ]
    table = pd.DataFrame(rows, columns=list(_Row._fields)).astype(get_type_hints(_Row))
    # Chance gives each module that many loci in each test, however many true ones it has.
    trials = len(scores) * len(tests)
    table = _one_row_for_each_locus(study, data, table, trials)
    table["q_value"] = benjamini_hochberg(table.chance_loci.to_numpy(), trials)
    table = table[table.q_value <= _MAX_LISTED_Q_VALUE].sort_values(
        "chance_loci", kind="stable", ignore_index=True
    )
    i, module = table.i.to_numpy(), table.module.to_numpy() - 1
    table["correlation"] = correlation = np.einsum("ij,ij->i", data.snps(i), scores[module])
    snps = study.snps_at(i)[["snp", "chrom", "position", "effect_allele", "other_allele"]]
    sd_ratio = modules.score_sd[module] / study.snp_sd[i]
    return table.join([snps, slopes(correlation, sd_ratio, data.dof - 1)])


def _search(
    study: Study,
    data: UnitVectors,
    scan: GenomeScan,
    test: _Test,
    candidates: pd.DataFrame,
    seed: int,
) -> list[_Row]:
    """The loci of every module that the test can be made on."""
    found = assess_scan(study, scan, test.components, candidates, data.dof, seed)
    influence = Influence(study)

    def of_module(module: int) -> list[_Row]:
        return list(_select_loci(study, data, test, found, influence, module))

    return [row for rows in scan.pool.map(of_module, test.components) for row in rows]


def _select_loci(
    study: Study, data: UnitVectors, test: _Test, found: Scan, influence: Influence, module: int
) -> Iterator[_Row]:
    """Take the best SNP given those already taken, set its linked SNPs aside, and repeat.

    The weaker of a locus's two p-values counts.
    """
    snps = found.candidates.i[found.candidates.module == module].to_numpy()
    genotypes, groups = data.snps(snps, np.float32), linkage_groups(study, snps)
    is_open, taken = np.ones(len(snps), bool), genotypes[:0]
    for _ in range(min(_MAX_LOCI_PER_MODULE, max(data.dof // _MIN_DOF_PER_LOCUS, 1))):
        if not is_open.any():
            return
        adjusted = to_unit_length(project_out(genotypes, taken))
        components = row_space(project_out(test.components[module], taken))
        correlations = adjusted @ components.T
        explained = (correlations**2).sum(1)
        best = int(np.argmax(np.where(is_open, explained, -1)))
        p_value = float(explained_p_values(explained[best], len(components), data.dof - len(taken)))
        if found.chance_loci(module, p_value) > _MAX_CHANCE_LOCI:
            return
        p_value = max(p_value, test.second_p_value(module, snps[best], adjusted[best], taken))
        few_samples = influence.rests_on_few(adjusted[[best]], correlations[[best]] @ components)[0]
        yield _Row(
            module + 1, snps[best], test.name, found.chance_loci(module, p_value), few_samples
        )
        linked = (genotypes @ genotypes[best]) ** 2 >= least_r2(study, groups[best], WEAK_LD_R2)
        is_open &= ~(linked & (groups == groups[best]))
        is_open[best] = False
        taken = row_space(np.vstack([taken, genotypes[best]]))


def _one_row_for_each_locus(
    study: Study, data: UnitVectors, table: pd.DataFrame, trials: int
) -> pd.DataFrame:
    """Where both tests found a module's locus, keep the surer evidence.

    It goes to the score's row if that is credible by itself, since its slope then says more.
    """
    chance, is_score = table.chance_loci.to_numpy(copy=True), (table.test == "score").to_numpy()
    is_preferred, is_kept = np.zeros(len(table), bool), np.ones(len(table), bool)
    is_preferred[is_score] = benjamini_hochberg(chance[is_score], trials) <= CREDIBLE
    for rows in table.groupby("module").indices.values():
        rows = rows[np.lexsort((chance[rows], ~is_preferred[rows]))]
        snps = table.i.to_numpy()[rows]
        genotypes, groups = data.snps(snps), linkage_groups(study, snps)
        for k, row in enumerate(rows):
            linked = (genotypes[:k] @ genotypes[k]) ** 2 >= least_r2(study, groups[k], WEAK_LD_R2)
            same = rows[:k][linked & (groups[:k] == groups[k]) & is_kept[rows[:k]]]
            if len(same):
                is_kept[row], chance[same[0]] = False, min(chance[same[0]], chance[row])
    return table.assign(chance_loci=chance)[is_kept]
