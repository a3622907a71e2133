"""Checks on every sample. They flag and warn, and change nothing."""

import logging

import numpy as np
import pandas as pd

from cggm.study.checks.expression import COMPONENT_ROWS, check_outliers, components
from cggm.study.checks.mixups import check_mixups
from cggm.study.checks.relatives import check_relatives
from cggm.study.checks.sex import check_sex
from cggm.study.checks.verdict import FLAGS, Subjects, Verdict
from cggm.study.kinship import MOST_SAMPLES, spread_snps

log = logging.getLogger(__name__)

COLUMNS = (
    *("sample", "flags", "best_match", "own_score", "best_other_score"),
    *("closest", "kinship", "spread", "sex", "x_heterozygosity"),
    *("expression_pc1", "expression_pc2", "genotype_pc1", "genotype_pc2"),
)


def check_samples(
    subjects: Subjects, eqtls: pd.DataFrame
) -> tuple[pd.DataFrame, pd.DataFrame, dict[str, str]]:
    """A row for each sample; a histogram of the pairs' kinship; and why any check was not made."""
    n = len(subjects.names)
    histogram = pd.DataFrame({"kinship": np.zeros(0), "pairs": np.zeros(0, int)})
    if n > MOST_SAMPLES:
        why = f"more than {MOST_SAMPLES:,} samples"
        log.warning(
            f"With {why}, duplicates, relatives and mix-ups were not looked for. Check them with "
            "other tools, such as plink2 --king-cutoff."
        )
        verdicts = [Verdict(skipped=dict.fromkeys(("duplicate", "relative", "mixup"), why))]
    else:
        related, histogram = check_relatives(subjects)
        verdicts = [related, check_mixups(subjects, eqtls)]
    verdicts += [check_outliers(subjects), check_sex(subjects), _components(subjects)]

    raised = {flag: who for verdict in verdicts for flag, who in verdict.flags.items()}
    flags = [";".join(f for f in FLAGS if f in raised and raised[f][k]) for k in range(n)]
    figures = {name: values for verdict in verdicts for name, values in verdict.figures.items()}
    table = pd.DataFrame({"sample": subjects.names, "flags": flags} | figures)
    skipped = {flag: why for verdict in verdicts for flag, why in verdict.skipped.items()}
    return table.reindex(columns=COLUMNS), histogram, skipped


def _components(subjects: Subjects) -> Verdict:
    snps = subjects.store.centred(spread_snps(subjects.snps, COMPONENT_ROWS), dtype=np.float32)
    return Verdict(
        figures={
            f"{kind}_pc{k + 1}": scores
            for kind, rows in (("expression", subjects.y), ("genotype", snps))
            for k, scores in enumerate(components(rows, 2))
        }
    )
