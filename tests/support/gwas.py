"""A small study with linked SNPs, a GWAS of it, and that GWAS as each program would write it."""

import numpy as np
import pandas as pd
from scipy.special import log_ndtr
from scipy.stats import zscore

from tests.support.cohorts import Cohort

SAMPLES, REGION = 400, 70  # each region is a chromosome of so many SNPs
# Each gene's cause. The carrier passes its effect on to the module, and the last gene has two.
CAUSES = {"SHARED": [35], "CARRIER": [105], "DISTINCT": [175], "TWO": [230, 255], "HIDDEN": [315]}
# The GWAS's causes, and their z-scores. A stronger one lies beside the last.
HITS = {35: -10, 105: 10, 181: 10, 255: 10, 315: 10, 340: 14}


def linked_study():
    random, count = np.random.default_rng(0), 6 * REGION
    switches = random.random((2, SAMPLES, count)) < np.where(np.arange(count) % REGION, 0.05, 0.5)
    calls = (switches.cumsum(2) % 2).sum(0).astype(float)
    chrom, place = np.divmod(np.arange(count), REGION)
    snps = pd.DataFrame(
        {"sid": [f"rs{k}" for k in range(count)], "chromosome": (chrom + 1).astype(str)}
    )
    snps = snps.assign(bp_position=10**6 + 5000 * place, allele_1="A")
    snps["allele_2"] = random.choice(list("CGT"), count, p=[0.45, 0.45, 0.1])

    y = random.standard_normal((45, SAMPLES))
    y[:5] += [calls[:, causes].sum(1) for causes in CAUSES.values()]
    y[5:20] += 0.7 * y[1] + 0.7 * random.standard_normal(SAMPLES)
    ids = pd.Index([f"g{j:03}" for j in range(len(y))], name="gene")
    homes = snps.iloc[[*(causes[0] for causes in CAUSES.values()), *[count - 1] * 40]].set_axis(ids)
    starts = homes.bp_position + np.r_[np.zeros(5, int), 10**7 * np.arange(1, 41)]
    genes = pd.DataFrame(
        {"chrom": homes.chromosome, "start": starts, "symbol": [*CAUSES, *ids[5:]]}
    )
    return Cohort(calls, snps, pd.DataFrame(y, ids, [f"S{k}" for k in range(SAMPLES)]), genes)


def noisy_study():
    """A factor that all genes share hides the cis effects from the plain regression."""
    study, random = linked_study(), np.random.default_rng(3)
    study.expression += 12 * random.standard_normal(SAMPLES)
    return study


def gwas_of(study):
    """In GWAS-SSF. It counts the other allele for half of the variants."""
    random, x = np.random.default_rng(1), zscore(study.calls) / np.sqrt(SAMPLES)
    z = x.T @ (x[:, list(HITS)] @ list(HITS.values()) + random.standard_normal(SAMPLES))
    snps, is_turned = study.snps, random.random(len(z)) < 0.5
    frequency, error = study.calls.mean(0) / 2, random.uniform(0.002, 0.003, len(z))
    return pd.DataFrame(
        {
            "chromosome": snps.chromosome,
            "base_pair_location": snps.bp_position,
            "effect_allele": snps.allele_1.mask(is_turned, snps.allele_2),
            "other_allele": snps.allele_2.mask(is_turned, snps.allele_1),
            "beta": np.where(is_turned, -z, z) * error,
            "standard_error": error,
            "effect_allele_frequency": np.where(is_turned, 1 - frequency, frequency),
            "p_value": 2 * np.exp(log_ndtr(-np.abs(z))),
            "rsid": snps.sid,
        }
    )


def chain_study(folder, name="height", make=linked_study):
    """Write the study, its GWAS and a covariate. Returns the settings."""
    study = make()
    gwas_of(study).to_csv(folder / "gwas.tsv", sep="\t", index=False)
    sexes = pd.Series(["F", "M"] * (SAMPLES // 2), study.expression.columns, name="sex")
    sexes.to_csv(folder / "sexes.csv", index_label="sample")
    files = {"gwas": {name: str(folder / "gwas.tsv")}, "covariates": str(folder / "sexes.csv")}
    return study.write(folder) | files | {"cis_window": 10**6}


def as_written_by(gwas):
    """Each program's file, as text."""
    chrom, position, effect, other, beta, se, frequency, p, name = (gwas[k] for k in gwas)
    z, log_p, ratio = beta / se, -np.log10(p), np.exp(beta)
    is_reference = np.arange(len(gwas)) % 3 == 0
    ref, alt = effect.where(is_reference, other), other.where(is_reference, effect)
    metal = "MarkerName Allele1 Allele2 ", (name, effect.str.lower(), other.str.lower())
    plink = "#CHROM POS ID REF ALT A1 TEST ", (chrom, position, name, ref, alt, effect, "ADD")

    def table(headings, *columns, sep="\t"):
        cells = pd.DataFrame(dict(zip(headings.split(), columns, strict=True)), gwas.index)
        return cells.to_csv(sep=sep, index=False, float_format="%.6g", na_rep="#NA")

    of_covariate = table(plink[0] + "BETA SE T_STAT P", *plink[1][:-1], "AGE", 1, 1, 1, 0.32)
    ssf = (
        "chromosome base_pair_location effect_allele other_allele ",
        (chrom, position, effect, other),
    )
    fast = "CHR SNP POS A1 A2 N AF1 ", (chrom, name, position, effect, other, 9000, frequency)
    return {
        "GWAS-SSF, odds ratios": table(
            ssf[0] + "odds_ratio standard_error neg_log_10_p_value", *ssf[1], ratio, se, log_p
        ),
        "GWAS-SSF, z-scores": table(ssf[0] + "z-score standard_error", *ssf[1], z, np.nan),
        "PLINK, linear": table(plink[0] + "BETA SE T_STAT P", *plink[1], beta, se, z, p)
        + of_covariate.split("\n", 1)[1],
        "PLINK, logistic": table(
            plink[0] + "OR LOG(OR)_SE Z_STAT LOG10_P", *plink[1], ratio, se, z, log_p
        ),
        "REGENIE": table(
            "CHROM GENPOS ID ALLELE0 ALLELE1 A1FREQ TEST BETA SE CHISQ LOG10P EXTRA",
            *(chrom, position, name, other, effect, frequency, "ADD", beta, se, z**2, log_p, "NA"),
            sep=" ",
        ),
        "SAIGE": table(
            "CHR POS MarkerID Allele1 Allele2 AF_Allele2 BETA SE Tstat p.value p.value.NA",
            *("chr" + chrom, position, ".", other, effect, frequency, beta, se, z / se, p, p / 2),
        ),
        "BOLT-LMM": table(
            "SNP CHR BP GENPOS ALLELE1 ALLELE0 A1FREQ BETA SE P_BOLT_LMM_INF P_BOLT_LMM",
            *(name, chrom, position, 0.01, effect, other, frequency, beta, se, p, p**1.05),
        ),
        "fastGWA": table(
            fast[0] + "T SE_T P_noSPA BETA SE P", *fast[1], z / se, 1 / se, p, beta, se, p
        ),
        "METAL, rounded": table(
            metal[0] + "Effect StdErr P-value Direction",
            *metal[1],
            beta.round(4),
            se.round(4),
            p,
            "+-",
        ),
        "METAL, by sample size": table(
            metal[0] + "Weight Zscore log(P) Direction", *metal[1], 9000, z, -log_p, "+-"
        ),
        "places in names": table(
            metal[0] + "Effect StdErr", chrom + ":" + position.astype(str), effect, other, beta, se
        ),
        "aligned, with remarks": "## made by hand\n"
        + gwas.to_string(index=False, float_format="%.6g")
        + "\n\n",
        "with R's row names": gwas.to_csv(sep=" ", index_label=False),
        "with a typeset minus": gwas.to_csv(index=False).replace("-", "−"),
        "no final newline": gwas.to_csv(index=False).rstrip(),
        "commas and quotes": gwas.to_csv(quoting=1, lineterminator="\r\n"),
    }
