"""Sample quality control: running every check, and building the table behind samples.tsv."""

import logging
from typing import NamedTuple

import numpy as np
import pandas as pd

from cggm.stats.pca import RANDOMIZED_VARIABLES, randomized_pca
from cggm.study.qc.base import FLAGS, CheckResult, QcData
from cggm.study.qc.mixups import check_mixups
from cggm.study.qc.outliers import check_outliers
from cggm.study.qc.relatives import check_relatives
from cggm.study.qc.sex import check_sex
from cggm.study.relatedness import thin_snps
from cggm.tables.findings import SAMPLE_COLUMNS
from cggm.thresholds import MAX_KINSHIP_SAMPLES

log = logging.getLogger(__name__)

_COLUMNS = [name for columns in SAMPLE_COLUMNS for name in columns.names]


class SampleChecks(NamedTuple):
    """The combined results of all the checks."""

    table: pd.DataFrame  # a row for each sample, as in samples.tsv
    kinship_histogram: pd.DataFrame
    skipped: dict[str, str]  # for each flag whose check was not made, the reason


def check_samples(data: QcData, eqtls: pd.DataFrame) -> SampleChecks:
    """Run all the checks, except that a very large study skips those of pairs of samples."""
    n = len(data.names)
    histogram = pd.DataFrame({"kinship": np.zeros(0), "pairs": np.zeros(0, int)})
    if n > MAX_KINSHIP_SAMPLES:
        reason = f"more than {MAX_KINSHIP_SAMPLES:,} samples"
        log.warning(
            f"With {reason}, duplicates, relatives and mix-ups were not looked for. Check them "
            "with other tools, such as plink2 --king-cutoff."
        )
        results = [CheckResult(skipped=dict.fromkeys(("duplicate", "relative", "mixup"), reason))]
    else:
        relatives, histogram = check_relatives(data)
        results = [relatives, check_mixups(data, eqtls)]
    results += [check_outliers(data), check_sex(data), _principal_components(data)]

    raised = {flag: mask for result in results for flag, mask in result.flags.items()}
    flags = [[flag for flag in FLAGS if flag in raised and raised[flag][k]] for k in range(n)]
    columns = {name: values for result in results for name, values in result.columns.items()}
    table = pd.DataFrame({"sample": data.names, "flags": flags} | columns)
    skipped = {flag: reason for result in results for flag, reason in result.skipped.items()}
    return SampleChecks(
        table=table.reindex(columns=_COLUMNS), kinship_histogram=histogram, skipped=skipped
    )


def _principal_components(data: QcData) -> CheckResult:
    """Return the first two components of the expression and of the genotypes, for plotting."""
    snps = data.store.centred(thin_snps(data.snps, RANDOMIZED_VARIABLES), dtype=np.float32)
    return CheckResult(
        columns={
            f"{kind}_pc{k + 1}": scores
            for kind, rows in (("expression", data.y), ("genotype", snps))
            for k, scores in enumerate(randomized_pca(rows, 2))
        }
    )
