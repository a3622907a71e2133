"""Putting the test of mediation to a SNP's effect on a gene, or on a group of genes.

Noise that a candidate shares with the target would pass for mediation, or hide it. So the test is
by generalised least squares, with the noise that the locus's unmoved genes show taken out.
"""

from functools import cached_property
from itertools import chain
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy.special import stdtr

from cggm._util.arrays import Array
from cggm._util.processes import forked_map
from cggm.findings.loci.clumping import least_r2, linkage_groups
from cggm.findings.loci.mapping import WEAK_LD_R2
from cggm.findings.signals.blocks import block_of, cut_genome
from cggm.findings.slopes import UnitVectors
from cggm.stats import mediation
from cggm.stats.p_values import correlation_p_values, positive_correlation_p_values
from cggm.stats.shared_noise import NoiseModels, SharedNoise
from cggm.study.cis import may_be_same_gene
from cggm.study.prepared_study import Study
from cggm.thresholds import MEDIATOR_CIS_LEVEL, SIGNIFICANT

_MAX_CANDIDATES = 50  # of each kind; a mediator is among the genes that its SNP moves most
_MIN_DOF_PER_CANDIDATE = 4  # so a small study has fewer of those in cis
_QUESTIONS_PER_PROCESS = 100
_MIN_RIVALS = 3  # other targets, for their mean to stand for a cause that was not measured


class Question(NamedTuple):
    """Which gene, if any, carries this SNP's effect on the mean of these `targets`?"""

    snp: int
    targets: Array
    cis: Array  # the candidates that it moves in cis
    distant: Array  # the other genes that it moves
    other_snps: Array  # of a single target's signals elsewhere, which are noise here


class Answer(NamedTuple):
    """The arrays are for the candidates in `genes`, of which the first `cis_count` are in cis."""

    genes: Array
    cis_count: int
    p_values: Array  # for its being a mediator, corrected for the candidates of its kind
    statistics: mediation.Mediation
    direct_p_value: float  # for most of the effect's standing, whichever are held fixed


class MediationTest:
    """Finds the candidates for an effect among the study's signals, and tests them."""

    def __init__(
        self, study: Study, data: UnitVectors, signals: pd.DataFrame, window: int, threads: int = 1
    ) -> None:
        self._study, self._data, self.threads = study, data, threads
        self._blocks = cut_genome(study, window)
        self._windows = study.places.cis_snps(window)
        self._leads, self._moved = signals.i.to_numpy(int), signals.j.to_numpy(int)
        self._is_cis = (signals.kind == "cis").to_numpy()
        self._groups = linkage_groups(study, self._leads)

    @cached_property
    def _models(self) -> NoiseModels:
        return NoiseModels(self._data.genes.astype(np.float32), self._data.dof)

    @cached_property
    def _lead_genotypes(self) -> Array:
        return self._data.snps(self._leads, np.float32)

    def questions(self, snps: Array, genes: Array) -> list[Question]:
        """A question for each of these pairs."""
        found = {}
        for snp, rows in pd.Series(snps).groupby(snps).indices.items():
            is_linked = self._linked_signals(snp)
            cis, distant = self._moved_genes(snp, is_linked)
            for row in rows:
                gene = genes[row]
                # A gene's other probes would explain anything away.
                near, far = (j[~may_be_same_gene(self._study, j, gene)] for j in (cis, distant))
                elsewhere = self._leads[(self._moved == gene) & ~is_linked]
                found[row] = Question(snp, np.array([gene]), near, far, elsewhere)
        return [found[row] for row in range(len(snps))]

    def _linked_signals(self, snp: int) -> Array:
        """Which signals have a lead that is linked to this SNP."""
        group = linkage_groups(self._study, np.array([snp]))[0]
        is_linked, genotype = self._groups == group, self._data.snps(np.array([snp]), np.float32)[0]
        r2 = (self._lead_genotypes[is_linked] @ genotype) ** 2
        is_linked[is_linked] = r2 >= least_r2(self._study, group, WEAK_LD_R2)
        return is_linked

    def _moved_genes(self, snp: int, is_linked: Array) -> tuple[Array, Array]:
        """The genes that the SNP moves in cis, and its distant targets, each strongest first."""
        in_window = self._windows.rows_with_any(np.array([snp]))
        cis = np.union1d(in_window, self._moved[is_linked & self._is_cis])
        genotype, dof = self._data.snps(np.array([snp]))[0], self._data.dof

        def strongest(genes: Array, most: int) -> Array:
            p_values = correlation_p_values(self._data.genes[genes] @ genotype, dof - 1)
            order = np.argsort(p_values, kind="stable")[:most]
            return genes[order[p_values[order] <= MEDIATOR_CIS_LEVEL]]

        return (
            strongest(cis, min(_MAX_CANDIDATES, dof // _MIN_DOF_PER_CANDIDATE)),
            strongest(np.setdiff1d(self._moved[is_linked], cis), _MAX_CANDIDATES),
        )

    def answers(self, questions: list[Question]) -> list[Answer]:
        """An effect without any candidate is direct."""
        nothing = np.zeros(0)
        unopposed = Answer(np.zeros(0, int), 0, nothing, mediation.Mediation(*[nothing] * 5), 0.0)
        answers = [unopposed] * len(questions)
        asked = pd.Series(
            {k: q.snp for k, q in enumerate(questions) if len(q.cis) + len(q.distant)}
        )
        if asked.empty:
            return answers
        by_block = asked.groupby(block_of(self._blocks, asked.to_numpy(int))).groups
        models = self._models  # made once, before any process is forked

        def of_block(number: int) -> list[Answer]:
            return self._answer_block(models, number, [questions[k] for k in by_block[number]])

        processes = min(self.threads, len(asked) // _QUESTIONS_PER_PROCESS)
        found = chain.from_iterable(forked_map(of_block, by_block, processes))
        for k, answer in zip(chain.from_iterable(by_block.values()), found, strict=True):
            answers[k] = answer
        return answers

    def _answer_block(
        self, models: NoiseModels, number: int, questions: list[Question]
    ) -> list[Answer]:
        """The questions of one block have their rows rotated together."""
        genes = np.unique(np.concatenate([np.r_[q.targets, q.cis, q.distant] for q in questions]))
        snps = np.unique(np.concatenate([np.r_[q.snp, q.other_snps] for q in questions]))
        is_left_out = self._blocks[number].is_near.copy()
        is_left_out[genes] = True
        is_left_out[self._moved[block_of(self._blocks, self._leads) == number]] = True
        noise = models.without(is_left_out)
        expression = noise.coordinates(noise.genes[genes])
        genotypes = noise.coordinates(self._data.snps(snps, np.float32))

        def answer(q: Question) -> Answer:
            x = genotypes[np.searchsorted(snps, np.r_[q.snp, q.other_snps])]
            targets = expression[np.searchsorted(genes, q.targets)]
            candidates = expression[np.searchsorted(genes, np.r_[q.cis, q.distant])]
            rows = np.vstack([x[0], mediation.aligned_mean(targets, x[0]), candidates])
            return _answer(q, noise, rows, x[1:])

        return list(map(answer, questions))


def _answer(question: Question, noise: SharedNoise, rows: Array, other_snps: Array) -> Answer:
    """`rows` has the SNP, the outcome and the candidates, in the noise's coordinates."""
    weights, dof = noise.weights(rows[1]).astype(float), max(noise.dof - 2 - len(other_snps), 1)
    whitened, in_cis = mediation.given(rows * weights, other_snps * weights), len(question.cis)
    found = mediation.assess_candidates(whitened[0], whitened[1], whitened[2:], dof)
    return Answer(
        genes=np.r_[question.cis, question.distant],
        cis_count=in_cis,
        p_values=_mediator_p_values(found, whitened, in_cis, dof),
        statistics=found,
        direct_p_value=_direct_p_value(found, whitened, rows, in_cis, dof),
    )


def _mediator_p_values(found: mediation.Mediation, rows: Array, in_cis: int, dof: int) -> Array:
    (snp, outcome), distant = rows[:2], rows[2 + in_cis :]
    is_cis = np.arange(len(rows) - 2) < in_cis
    # A cis gene's place shows that it comes first. Two distant genes could each pass for the
    # other's mediator, so one of those must also be the more strongly moved.
    by_chance = np.maximum(
        positive_correlation_p_values(found.closeness, dof),
        np.where(is_cis, 0, stdtr(dof, -found.is_moved_more)),
    )
    by_chance *= np.where(is_cis, in_cis, len(distant))
    weakest: Array = np.min([found.carries_most, found.carries_no_more, found.is_upstream], axis=0)
    p_values = np.maximum(stdtr(dof, -weakest), by_chance).clip(max=1)
    if len(distant) >= _MIN_RIVALS:
        # If the other targets explain it better, the candidate only shares their cause.
        mean = mediation.aligned_mean(distant, snp)
        rival = mediation.assess_candidates(snp, outcome, mean[None], dof)
        if stdtr(dof, -rival.is_upstream) <= SIGNIFICANT:
            p_values[found.closeness < rival.closeness] = 1
    return p_values


def _direct_p_value(
    found: mediation.Mediation, rows: Array, plain_rows: Array, in_cis: int, dof: int
) -> float:
    could_carry = stdtr(dof, -found.is_upstream) <= SIGNIFICANT
    could_carry[:in_cis] = True
    # Without the shared noise, more of a gene is error of measurement, which hides what it carries.
    plain = mediation.assess_candidates(plain_rows[0], plain_rows[1], plain_rows[2:], dof)
    if (plain.carries_most[could_carry] > 0).any():
        return 1.0
    (snp, outcome), cis = rows[:2], rows[2 : 2 + in_cis]
    given_cis = mediation.most_stands(snp, outcome, cis, max(dof + 1 - in_cis, 1))
    return float(stdtr(dof, -np.min(-found.carries_most[could_carry], initial=given_cis)))
