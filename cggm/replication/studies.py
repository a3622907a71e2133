"""The two studies side by side, and the comparison of one effect in both."""

from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from numpy.linalg import norm
from scipy.special import stdtr

from cggm._util.arrays import Array, thinned
from cggm.findings.slopes import UnitVectors, given_others
from cggm.readers.genotypes.reader import Genotypes
from cggm.replication.genes import ABSENT, match_genes
from cggm.replication.pairing import Pairing, pair_by_genotypes
from cggm.replication.variants import MatchedSnps, SecondGenotypes, centred
from cggm.settings.filesets import find_filesets
from cggm.stats.comparison import Estimates, p_values_beyond_shared_chance
from cggm.stats.mixed_model import MixedModel
from cggm.stats.p_values import correlation_se
from cggm.stats.regression import to_unit_length
from cggm.stats.residuals import residual_dof
from cggm.study.prepared_study import Study
from cggm.study.variants.matching import plain_chromosomes

_FINGERPRINT_SNPS = 1000  # evenly spaced, to recognise individuals, strands and the build by
_MAX_PROXIES = 20  # that are sought for one SNP


class Responses(NamedTuple):
    """Adjusted genes or module scores, in one study."""

    rows: Array  # of unit length
    sd: Array


class _Regressions:
    """Each response on its own SNP, in one study. `r` is their correlation, and `se` its error."""

    def __init__(
        self, x: Array, snp_sd: Array, responses: Responses, dof: Any, mixed: MixedModel | None
    ) -> None:
        self.x, self.dof = x, dof - 1
        self.r = np.einsum("ij,ij->i", x, responses.rows).clip(-1, 1)
        self.residuals = to_unit_length(responses.rows - self.r[:, None] * x)
        self._plain_se = correlation_se(self.r, self.dof)
        self._snp_sd, self._sd = snp_sd, responses.sd
        self._widening = np.sqrt(mixed.variance_inflation(x, self.residuals)) if mixed else 1
        self.se = self._plain_se * self._widening

    def slopes(self) -> Estimates:
        unit = self._sd / self._snp_sd
        return Estimates(self.r * unit, self.se * unit)

    def scaled_slopes(self) -> Estimates:
        """In residual standard deviations, with errors that allow for those being estimated."""
        t, unit = self.r / self._plain_se, 1 / (self._snp_sd * np.sqrt(self.dof))
        return Estimates(t * unit, np.sqrt(self._widening**2 + t**2 / (2 * self.dof)) * unit)


class _RowsInMemory:
    """A `SnpSource` of SNPs that are already adjusted."""

    def __init__(self, rows: Array) -> None:
        self._rows = rows

    def fill(self, out: Array, columns: Array) -> None:
        out[:] = self._rows[columns]


def _at_shared_places(first: Study, second: Study) -> Array:
    """Some SNPs of the first study where the second has one too. Two arrays may share few."""
    ours, theirs = first.snp_positions, second.snp_positions
    positions = dict(iter(theirs.position.groupby(theirs.key, observed=True)))
    shared = [
        own.index[own.isin(positions.get(key, []))]
        for key, own in ours.position.groupby(ours.key, observed=True)
    ]
    snps = np.concatenate(shared)
    return thinned(snps, _FINGERPRINT_SNPS) if len(snps) else snps


class TwoStudies:
    """The second study's data, for the first one's genes and for some of its `snps`.

    `second_data` has only what could be matched. `gene_row` and `snp_row` lead there from the first
    study's indices, and are `ABSENT` otherwise. `gene_problems` and `snp_problems` then say why.
    Several probes of one gene may have the same row.
    """

    def __init__(self, first: Study, second: Study, snps: Array) -> None:
        self.first, self.second, self.first_data = first, second, UnitVectors.of(first)
        self._mixed = first.mixed_model(), second.mixed_model()
        # `StudySettings.second` gives the same files the first study's spelling.
        self.same_genotypes = first.info.settings.genotypes == second.info.settings.genotypes
        typical = thinned(np.arange(first.info.snps), _FINGERPRINT_SNPS)
        fingerprint = np.union1d(typical, _at_shared_places(first, second))
        sought = np.union1d(snps, fingerprint).astype(int)
        copies, problems, is_far_off = self._read(sought, snps)
        self.is_far_off = pd.Series(is_far_off, sought)
        usable = np.isin(sought, fingerprint) & (problems == "")
        self.pairing = self._pair(sought[usable], copies[usable])

        genotypes, self.second_snp_sd = second.adjust(centred(copies.astype(float)))
        problems[(problems == "") & (self.second_snp_sd == 0)] = "explained by the covariates"
        self.snp_problems = pd.Series(problems, sought)
        self.snp_row = pd.Series(np.where(problems == "", np.arange(len(sought)), ABSENT), sought)

        dropped, path = second.dropped_of("gene").to_dict(), second.info.settings.expression
        rows, self.gene_problems = match_genes(first.genes, second.genes, dropped, path)
        self.matched_genes = pd.unique(rows[rows != ABSENT])  # as the second study counts them
        self.gene_row = pd.Index(self.matched_genes).get_indexer(rows)
        self.second_data = UnitVectors(
            _RowsInMemory(genotypes),
            second.array("expression")[:, self.matched_genes],
            residual_dof(second.array("basis")),
        )

    def _read(self, snps: Array, with_proxies: Array) -> MatchedSnps:
        first, settings = self.first, self.second.info.settings
        files = Genotypes(find_filesets(settings.genotypes))
        samples, max_missing = self.second.array("genotyped"), settings.filter.max_missing
        theirs = SecondGenotypes(files, files.variants(), samples, max_missing)
        if self.same_genotypes:
            return theirs.read_same(first.array("file_indices")[snps])
        ours = first.snps_at(snps).assign(contig=plain_chromosomes(first.snp_positions.chrom)[snps])
        proxies = first.proxies_of(with_proxies)
        k = np.searchsorted(snps, proxies.i)
        proxies = proxies.assign(k=k, contig=ours.contig.to_numpy()[k])
        # One on another chromosome is identical only by chance.
        proxies = proxies[(proxies.key == ours.key.to_numpy()[k]) & (proxies.key != "")]
        return theirs.read_matching(ours, proxies.groupby("k").head(_MAX_PROXIES))

    def _pair(self, snps: Array, copies: Array) -> Pairing:
        first, second = self.first, self.second
        if self.same_genotypes:
            return Pairing(first.array("genotyped"), second.array("genotyped"))
        ours, called = first.store.calls(snps)
        ids = (
            first.frame("samples")["sample"].to_numpy(str),
            second.frame("samples")["sample"].to_numpy(str),
        )
        return pair_by_genotypes(np.where(called > 0, ours, np.float32("nan")), copies, ids)

    def compare(
        self,
        effects: pd.DataFrame,
        first: Responses,
        second: Responses,
        chance_z: Array | float,
        jointly: bool = False,
    ) -> pd.DataFrame:
        """Regress each response on its SNP in both studies, and test the second slope.

        `effects` has the SNP `i`, the first `q_value`, and `least_r`, which is about the
        correlation that was needed to be reported. Chance alone could reach a z-score of
        `chance_z`. The result has `p_value`, `paired_p_value`, and what `differences` needs.
        Effects that are compared `jointly` are each given the others on the same gene `j`.
        """
        snps = effects.i.to_numpy()
        rows = self.snp_row.loc[snps].to_numpy()

        def regress(x: Array, snp_sd: Array, y: Responses, dof: Any, study: int) -> _Regressions:
            if jointly:
                genes = effects.j.to_numpy()
                x, rest = given_others(x, y.rows, genes)
                snp_sd, sd = snp_sd * norm(x, axis=1).clip(min=1e-9), y.sd * norm(rest, axis=1)
                x, y = to_unit_length(x), Responses(to_unit_length(rest), sd)
                dof = dof + 1 - np.bincount(genes)[genes]
            return _Regressions(x, snp_sd, y, dof, self._mixed[study])

        ours, theirs = self.first_data, self.second_data
        one = regress(ours.snps(snps), self.first.snp_sd[snps], first, ours.dof, 0)
        two = regress(theirs.snps(rows), self.second_snp_sd[rows], second, theirs.dof, 1)
        dependence = self.pairing.dependence((one.x, two.x), (one.residuals, two.residuals))
        second_t = np.where(one.r < 0, -1, 1) * two.r / two.se
        p_values = stdtr(two.dof, -second_t)
        beyond_chance = p_values_beyond_shared_chance(
            np.abs(one.r / one.se), second_t, dependence, chance_z, effects.q_value.to_numpy()
        )
        columns = {
            "p_value": p_values,
            "paired_p_value": np.maximum(p_values, beyond_chance),
            "dependence": dependence,
            "z": second_t,
            "is_far_off": self.is_far_off.loc[snps].to_numpy(),
            "margin_z": (np.abs(one.r) - effects.least_r.to_numpy()) / one.se,
        }
        for prefix, regressions in (("first_", one), ("", two)):
            columns[f"{prefix}slope"], columns[f"{prefix}slope_se"] = regressions.slopes()
            columns[f"{prefix}scaled"], columns[f"{prefix}scaled_se"] = regressions.scaled_slopes()
        return pd.DataFrame(columns, effects.index)
