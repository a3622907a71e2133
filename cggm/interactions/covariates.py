"""Whether each signal, and each credible module locus, varies with a covariate."""

from collections.abc import Iterator
from difflib import get_close_matches
from typing import NamedTuple

import numpy as np
import pandas as pd

from cggm._util.arrays import Array
from cggm._util.text import first_few
from cggm.errors import InputError
from cggm.findings.modules.patterns import distant_members, pattern
from cggm.findings.slopes import UnitVectors
from cggm.solver.machinery.threads import thread_pool
from cggm.stats.fdr import benjamini_hochberg
from cggm.stats.regression import to_unit_length
from cggm.stats.residuals import project_out, row_space, subset_basis, with_intercept
from cggm.stats.robust_slope import RobustSlope, robust_slope
from cggm.study.prepared_study import Study
from cggm.summary import InteractionCounts
from cggm.tables.findings import GeneLayer
from cggm.thresholds import CREDIBLE

_LEAST_OBSERVED = 0.5  # share of a module's score, for a sample to count

_Test = tuple[int, int, float, float, float]  # an effect's row, a contrast, and a `RobustSlope`


class Contrast(NamedTuple):
    """A quantity, or one level of a category against the others."""

    covariate: str
    level: str
    values: Array  # for each sample, centred; 0 where missing
    is_missing: Array


class _Target(NamedTuple):
    """A gene or a module, with the rows of the effects to test, and all the SNPs that act on it."""

    response: Array  # adjusted
    observed: Array  # for each sample, the share of the response that was not missing
    snps: Array
    rows: dict[int, int]  # for each row, its SNP's place in `snps`


def contrasts_of(names: list[str], covariates: pd.DataFrame, path: str | None) -> list[Contrast]:
    """Raises `InputError` for a name that is no covariate, or that does not vary."""
    contrasts = []
    for name in dict.fromkeys(names):
        if name not in covariates:
            known = get_close_matches(name, list(covariates), len(covariates.columns) or 1, 0)
            raise InputError(
                f"{path}: interactions names {name!r}, but the covariates are {first_few(known)}. "
                "Use one of those."
            )
        values = covariates[name]
        if values.nunique() < 2:
            raise InputError(f"{path}: {name} is constant. Remove it from interactions.")
        compared = {"": values}
        if not pd.api.types.is_float_dtype(values):
            levels = sorted(values.dropna().unique())
            tested = levels[1:] if len(levels) == 2 else levels
            compared = {level: (values == level).astype(float) for level in tested}
        for level, numbers in compared.items():
            centred = (numbers - numbers[values.notna()].mean()).where(values.notna(), 0)
            contrasts.append(Contrast(name, level, centred.to_numpy(), values.isna().to_numpy()))
    return contrasts


def assess_interactions(
    study: Study, findings: GeneLayer, contrasts: list[Contrast], window: int, threads: int
) -> pd.DataFrame:
    """A row for each contrast and effect. The target's other SNPs may vary with it too."""
    effects = _effects(findings)
    tests = _tests(study, findings, contrasts, window, threads) if contrasts else []
    table = pd.DataFrame(tests, columns=["row", "contrast", *RobustSlope._fields], dtype=float)
    named = pd.DataFrame([contrast[:2] for contrast in contrasts], columns=["covariate", "level"])
    table = table.astype({"row": int, "contrast": int}).join(effects, on="row")
    table = table.join(named, on="contrast").drop(columns=["row", "contrast"])
    table["slope"] = table.slope.where(table.p_value.notna())
    table["q_value"] = np.nan
    for _, p_values in table.p_value.dropna().groupby(table.covariate):
        table.loc[p_values.index, "q_value"] = benjamini_hochberg(
            p_values.to_numpy(), len(p_values)
        )
    return table.sort_values("p_value", kind="stable")


def tally(rows: pd.DataFrame) -> InteractionCounts:
    credible = rows[rows.q_value <= CREDIBLE]
    return InteractionCounts(
        tested=int(rows.q_value.notna().sum()),
        untested=int(rows.q_value.isna().sum()),
        credible=len(credible),
        genes=credible.gene[credible.kind != "module"].nunique(),
        modules=credible.module.nunique(),
    )


def _tests(
    study: Study, findings: GeneLayer, contrasts: list[Contrast], window: int, threads: int
) -> list[_Test]:
    targets = list(_targets(study, UnitVectors.of(study), findings, window))
    basis, mixed = study.array("basis"), study.mixed_model()
    whitening = mixed.whitening().astype(float) if mixed else None
    unwhitening = mixed.unwhitening().astype(float) if mixed else None

    def without_gaps(target: _Target, is_kept: Array) -> tuple[Array, Array]:
        """The response and the covariates. A gap has no genetic effect, so it must not count."""
        if (target.observed == 1).all():
            return target.response, with_intercept(basis)
        prorating = 1 / np.where(is_kept, target.observed, 1)
        if whitening is None:
            response = (target.response * prorating)[is_kept]
            return response, with_intercept(subset_basis(basis, is_kept))
        # Whitening mixes the samples, so each that is left out becomes a covariate.
        response = (target.response @ unwhitening * prorating) @ whitening
        covariates = with_intercept(basis)
        left_out = row_space(project_out(whitening[~is_kept], covariates))
        return response, np.vstack([covariates, left_out])

    def tests_of(target: _Target) -> list[_Test]:
        is_kept = target.observed >= _LEAST_OBSERVED
        response, covariates = without_gaps(target, is_kept)
        genotypes, tests = study.store.centred(target.snps), []
        for number, contrast in enumerate(contrasts):
            terms = np.vstack([genotypes * by for by in (contrast.values, contrast.is_missing, 1)])
            terms = terms[:, is_kept] if whitening is None else terms @ whitening
            for row, k in target.rows.items():
                others = row_space(project_out(np.delete(terms, k, axis=0), covariates))
                given = np.vstack([covariates, others])
                tests.append((row, number, *robust_slope(response, terms[k], given, mixed)))
        return tests

    with thread_pool(threads) as pool:
        return [test for own in pool.map(tests_of, targets) for test in own]


def _effects(findings: GeneLayer) -> pd.DataFrame:
    """The signals, and then the module loci."""
    signals, loci = findings.signals, findings.credible_module_loci
    parts = [
        signals[["signal", "gene", "symbol", "kind", "effect_allele"]].assign(snp=signals.lead_snp),
        loci[["module", "snp", "effect_allele"]].assign(gene="", symbol="", kind="module"),
    ]
    return pd.concat([part.astype(object) for part in parts], ignore_index=True)


def _targets(
    study: Study, data: UnitVectors, findings: GeneLayer, window: int
) -> Iterator[_Target]:
    """A gene is in its own units, and a module in standard deviations."""
    signals, loci = findings.signals, findings.credible_module_loci.reset_index(drop=True)
    root_n, sd = np.sqrt(study.info.samples), study.genes.sd.to_numpy()
    for gene, rows in signals.groupby("j").indices.items():
        response, snps = data.genes[gene] * sd[gene] * root_n, signals.i.to_numpy()[rows]
        observed = 1.0 - study.gaps[gene]
        yield _Target(response, observed, snps, {row: k for k, row in enumerate(rows)})
    for _, own in loci.groupby("module"):
        for k, locus in enumerate(own.itertuples()):
            members = distant_members(study, data, findings.genes, locus, window)
            weights = pattern(data, findings.genes, locus, members)[0]
            score = to_unit_length(weights @ data.genes[members]) * root_n
            observed = 1 - to_unit_length(weights.astype(float)) ** 2 @ study.gaps[members]
            yield _Target(score, observed, own.i.to_numpy(), {len(signals) + locus.Index: k})
