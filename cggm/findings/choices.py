"""What each setting that was left at `auto` came to, and why, in words."""

from cggm.settings.fields import AUTO
from cggm.settings.for_jobs import SummarySettings
from cggm.study.linkage import USUAL_WINDOW, Linkage
from cggm.study.prepared_study import StudyInfo
from cggm.study.qc.population_structure import structure_p_value
from cggm.thresholds import MAX_KINSHIP_SAMPLES, MOST_PERMUTATIONS


def describe_choices(
    info: StudyInfo, settings: SummarySettings, permutations: int, share: float = 1
) -> dict[str, str]:
    """For each such setting, by name: its value, and the reason."""
    choices = {}
    if settings.relatedness == AUTO:
        choices["adjust.relatedness"] = _relatedness(info)
    if settings.cis_window == AUTO:
        choices["cis_window"] = _cis_window(info.linkage)
    if settings.permutations == AUTO:
        reason = "as many as the verdicts need"
        if share < 1:
            reason = "each of a different part of the genome, with a tail fitted to them"
        elif permutations < MOST_PERMUTATIONS:
            reason = "as many as a study of this size affords"
        choices["confidence.permutations"] = f"{permutations}, {reason}"
    return choices


def _relatedness(info: StudyInfo) -> str:
    structure = info.structure
    if info.ancestry_components:
        return (
            f"false, since the mixed model suits at most {MAX_KINSHIP_SAMPLES:,} samples; but "
            f"expression follows structure, so {info.ancestry_components} genotype components "
            "were added to the covariates"
        )
    if info.replicates:
        return "true, since the sample map gives several samples the same genotypes"
    if structure is None:
        return "false, since there are too few independent SNPs to test for structure"
    if not structure.present:
        return "false, since the covariates leave no relatives or ancestry to be seen"
    verdict = "true, since expression follows"
    if not structure.found:
        verdict = "false, since expression does not follow"
    return f"{verdict} the samples' relatives or ancestry ({structure_p_value(structure)})"


def _cis_window(linkage: Linkage) -> str:
    if linkage.window == linkage.reach != USUAL_WINDOW:
        return f"{linkage.window:,}, since linkage reaches that far"
    if not linkage.reach:
        return f"{linkage.window:,}, the usual, since the SNPs are unlinked or have no positions"
    return f"{linkage.window:,}, the usual, since linkage was not seen to reach further"
