"""Checks on every sample. They flag and warn, and change nothing."""

import logging

import numpy as np
import pandas as pd

from cggm.stats.pca import RANDOMIZED_VARIABLES, randomized_pca
from cggm.study.qc.base import FLAGS, CheckResult, QcData
from cggm.study.qc.mixups import check_mixups
from cggm.study.qc.outliers import check_outliers
from cggm.study.qc.relatives import check_relatives
from cggm.study.qc.sex import check_sex
from cggm.study.relatedness import MOST_SAMPLES, thin_snps

log = logging.getLogger(__name__)

COLUMNS = (
    *("sample", "flags", "best_match", "own_score", "best_other_score"),
    *("closest", "kinship", "spread", "sex", "x_heterozygosity"),
    *("expression_pc1", "expression_pc2", "genotype_pc1", "genotype_pc2"),
)


def check_samples(
    data: QcData, eqtls: pd.DataFrame
) -> tuple[pd.DataFrame, pd.DataFrame, dict[str, str]]:
    """A row for each sample; a histogram of the pairs' kinship; and why any check was not made."""
    n = len(data.names)
    histogram = pd.DataFrame({"kinship": np.zeros(0), "pairs": np.zeros(0, int)})
    if n > MOST_SAMPLES:
        why = f"more than {MOST_SAMPLES:,} samples"
        log.warning(
            f"With {why}, duplicates, relatives and mix-ups were not looked for. Check them with "
            "other tools, such as plink2 --king-cutoff."
        )
        verdicts = [CheckResult(skipped=dict.fromkeys(("duplicate", "relative", "mixup"), why))]
    else:
        related, histogram = check_relatives(data)
        verdicts = [related, check_mixups(data, eqtls)]
    verdicts += [check_outliers(data), check_sex(data), _components(data)]

    raised = {flag: who for verdict in verdicts for flag, who in verdict.flags.items()}
    flags = [";".join(f for f in FLAGS if f in raised and raised[f][k]) for k in range(n)]
    figures = {name: values for verdict in verdicts for name, values in verdict.figures.items()}
    table = pd.DataFrame({"sample": data.names, "flags": flags} | figures)
    skipped = {flag: why for verdict in verdicts for flag, why in verdict.skipped.items()}
    return table.reindex(columns=COLUMNS), histogram, skipped


def _components(data: QcData) -> CheckResult:
    snps = data.store.centred(thin_snps(data.snps, RANDOMIZED_VARIABLES), dtype=np.float32)
    return CheckResult(
        figures={
            f"{kind}_pc{k + 1}": scores
            for kind, rows in (("expression", data.y), ("genotype", snps))
            for k, scores in enumerate(randomized_pca(rows, 2))
        }
    )
