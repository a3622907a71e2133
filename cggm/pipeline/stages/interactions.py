"""The stage of interactions: with the named covariates, and between a study and its second."""

from dataclasses import dataclass
from typing import TYPE_CHECKING, Self

from cggm._util.account import Account, account_of, understood
from cggm._util.files import read_json, write_json
from cggm._util.progress import stage
from cggm._util.records import as_plain
from cggm.pipeline.forecast import tests_seconds
from cggm.pipeline.job import Job, Stage, Workplace
from cggm.pipeline.stages.replication import SECOND_STUDY
from cggm.settings.definitions import Settings
from cggm.settings.fields import Auto
from cggm.settings.for_jobs import StudySettings
from cggm.summary import SummaryPart
from cggm.tables.findings import GeneLayer
from cggm.tables.interactions import InteractionFindings
from cggm.tables.replication import ReplicationFindings
from cggm.tables.signals import SignalTables

if TYPE_CHECKING:
    from cggm.study.trial import Trial

SCANNED = "work/interactions/conditions.parquet"
SCAN_COUNTS = "work/interactions/conditions.json"


@dataclass(frozen=True)
class ScanConditions(Job):
    rule = "conditions"
    doing = "Scanning the differences between the two studies"

    cis_window: int | Auto
    seed: int

    @classmethod
    def planned(cls, settings: Settings) -> list[Self]:
        return [cls(settings.cis_window, settings.seed)] if settings.replication.expression else []

    def run(self, place: Workplace) -> None:
        from cggm._util.frames import save_frame
        from cggm.interactions.conditions import scan_conditions

        outdir, studies = place.outdir, (place.study(), place.study(SECOND_STUDY))
        compared, signals = ReplicationFindings.load(outdir), SignalTables.load(outdir).signals
        window = studies[0].cis_window(self.cis_window)
        with stage("of the differences"):
            table, counts = scan_conditions(
                *studies, compared, signals, window, self.seed, place.threads
            )
        save_frame(table, outdir / SCANNED)
        write_json(outdir / SCAN_COUNTS, as_plain(counts))


@dataclass(frozen=True)
class AssessInteractions(Job):
    rule = "interactions"
    doing = "Testing for interactions"
    replaces_results = True

    covariates: list[str]
    cis_window: int | Auto
    has_second_study: bool

    @classmethod
    def planned(cls, settings: Settings) -> list[Self]:
        has_second_study = bool(settings.replication.expression)
        return [cls(settings.interactions, settings.cis_window, has_second_study)]

    def run(self, place: Workplace) -> None:
        import pandas as pd

        from cggm._util.frames import load_frame
        from cggm.export.tables import write_tables
        from cggm.interactions.covariates import assess_interactions, contrasts_of, tally

        outdir, study = place.outdir, place.study()
        path, window = study.info.settings.covariates, study.cis_window(self.cis_window)
        contrasts = contrasts_of(self.covariates, study.frame("covariates"), path)
        table = assess_interactions(study, GeneLayer.load(outdir), contrasts, window, place.threads)
        counts = {name: tally(table[table.covariate == name]) for name in self.covariates}
        scan = read_json(outdir / SCAN_COUNTS) if self.has_second_study else None
        if scan:
            parts = table, load_frame(outdir / SCANNED)
            table = pd.concat([part.astype(object) for part in parts], ignore_index=True)
        found = InteractionFindings(interactions=table)
        found.save(outdir)
        write_tables(InteractionFindings.load(outdir), outdir)
        field = {"covariates": as_plain(counts), "conditions": scan}
        SummaryPart({INTERACTIONS.name: field}, [], {}, {}).save(outdir / INTERACTIONS.summary_part)


def _check(settings: Settings, study: "Trial", account: Account) -> float:
    from cggm.interactions.covariates import contrasts_of

    for contrast in contrasts_of(
        settings.interactions, study.inputs.covariates, settings.covariates
    ):
        with account_of(account, "covariates", str(settings.covariates)):
            how = f"{contrast.level!r} against the rest" if contrast.level else "for each unit"
            understood("Interacts", f"{contrast.covariate}, {how}")
    second = StudySettings.second(settings) if settings.replication.expression else None
    is_paired = second and second.genotypes == settings.genotypes
    return (
        tests_seconds(len(study.inputs.samples), study.snps, len(study.genes)) if is_paired else 0
    )


INTERACTIONS = Stage(
    name="interactions",
    jobs=(ScanConditions, AssessInteractions),
    is_wanted=lambda settings: settings.interactions or settings.replication.expression,
    check=_check,
    results=tuple(InteractionFindings.table_files()),
    drawn_from=tuple(InteractionFindings.work_files().values()),
)
