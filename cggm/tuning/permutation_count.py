"""How many permutations `permutations: auto` makes.

A small hotspot's verdict needs about a hundred. A large study gets as many as add a bounded share
to its run. Times are forecast from the study's size, and never measured, so that the number is the
same on any machine.
"""

from cggm.settings.definitions import Settings
from cggm.settings.fields import AUTO
from cggm.study.prepared_study import StudyInfo
from cggm.thresholds import FEWEST_PERMUTATIONS, MOST_PERMUTATIONS
from cggm.tuning.run_cost import RunCost

_SHARE = 0.3  # of a run with the fewest permutations, that the further ones may add


def permutation_count(info: StudyInfo, settings: Settings, refits_network: bool = False) -> int:
    """The number that the settings give, or else the number that the study's size affords."""
    if settings.confidence.permutations != AUTO:
        return settings.confidence.permutations
    by_fdr, mixed_model = settings.penalty.uses_fdr, info.heritability is not None
    return affordable(
        RunCost(info.samples, info.snps, info.genes, by_fdr, mixed_model, refits_network)
    )


def affordable(cost: RunCost) -> int:
    further = _SHARE * cost.seconds(FEWEST_PERMUTATIONS) / cost.permutation_seconds()
    return min(FEWEST_PERMUTATIONS + int(further), MOST_PERMUTATIONS)
