"""The stage of the second study. Nothing in the first depends on it."""

import logging
import re
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from typing import TYPE_CHECKING, Self

from cggm._util.account import Account, account_of
from cggm._util.progress import stage
from cggm._util.records import as_plain
from cggm.errors import InputError, collected_warnings
from cggm.export.captions import REPLICATION_CAPTIONS
from cggm.pipeline.forecast import reading_seconds
from cggm.pipeline.job import Job, Stage, Workplace
from cggm.pipeline.stages.fitting import early_warnings
from cggm.settings.definitions import Settings
from cggm.settings.fields import Auto
from cggm.settings.for_jobs import StudySettings
from cggm.summary import SummaryPart
from cggm.tables.findings import GeneLayer
from cggm.tables.replication import ReplicationFindings

if TYPE_CHECKING:
    from cggm.study.trial import Trial

log = logging.getLogger("cggm")

SECOND_STUDY = "work/second"

_SUBJECT = "Second study: "
_SHARED_SETTINGS = (
    "To change a setting under adjust, missing or sample_column for this study alone, give it "
    "under replication. Those under filter serve both studies."
)
# A file's extension is too short to pass for a setting.
_NAMES_SHARED_SETTING = re.compile(r"(?<![\w.])(adjust|filter|missing|sample_column)\.[a-z_]{5,}")
_TIMES_READING = 1.5  # the whole stage takes about this many times as long as reading its study


def _reminders(messages: list[str]) -> list[str]:
    """The reminder, if following any of these messages would change the first study too."""
    return [_SHARED_SETTINGS] if any(map(_NAMES_SHARED_SETTING.search, messages)) else []


@contextmanager
def _reading_with_shared_settings() -> Iterator[None]:
    """Add any reminder to a refusal, or after the warnings."""
    try:
        with collected_warnings() as warnings:
            yield
    except InputError as error:
        raise InputError("\n".join([str(error), *_reminders([str(error)])])) from error
    for reminder in _reminders(warnings):
        log.warning(reminder)


def _marked(account: Account) -> Account:
    """The second study's account, under titles that cannot be the first's."""
    return {_SUBJECT + title: lines for title, lines in account.items()}


@dataclass(frozen=True)
class PrepareSecond(Job):
    rule = "prepare_second"
    doing = "Reading and preparing the second study"
    subject = _SUBJECT

    settings: StudySettings

    @classmethod
    def planned(cls, settings: Settings) -> list[Self]:
        return [cls(StudySettings.second(settings))]

    def users_files(self) -> list[str]:
        return self.settings.files()

    def run(self, place: Workplace) -> None:
        from cggm.replication.inherited import with_inherited
        from cggm.study.prepare import prepare

        first = place.study().info
        with _reading_with_shared_settings(), stage("of the second study"):
            settings = with_inherited(self.settings, first.settings, first.genes)
            prepare(settings, place.outdir / SECOND_STUDY)


@dataclass(frozen=True)
class Replicate(Job):
    rule = "replicate"
    doing = "Testing the results in the second study"
    subject = _SUBJECT
    replaces_results = True

    cis_window: int | Auto
    seed: int

    @classmethod
    def planned(cls, settings: Settings) -> list[Self]:
        return [cls(settings.cis_window, settings.seed)]

    def run(self, place: Workplace) -> None:
        from cggm.export.tables import write_tables
        from cggm.replication.collect import replicate

        outdir, first, second = place.outdir, place.study(), place.study(SECOND_STUDY)
        model, window = place.model(first), first.cis_window(self.cis_window)
        with collected_warnings() as warnings:
            found, counts = replicate(
                first, second, model, GeneLayer.load(outdir), window, self.seed, place.threads
            )
        found.add_symbols(first.genes)
        found.save(outdir)
        write_tables(found, outdir)
        of_reading = *second.info.warnings, *_reminders(second.info.warnings)
        doubts = *of_reading, *early_warnings(second), *warnings
        part = SummaryPart(
            fields={REPLICATION.name: as_plain(counts)},
            warnings=[_SUBJECT + text for text in doubts],
            inputs=second.info.inputs,
            account=_marked(second.info.account),
        )
        part.save(outdir / REPLICATION.summary_part)


def second_study_seconds(samples: int, snps: int, genes: int) -> float:
    return _TIMES_READING * reading_seconds(samples, snps, genes)


def _check(settings: Settings, first: "Trial", account: Account) -> float:
    from cggm.replication.inherited import with_inherited
    from cggm.replication.trial import try_comparison
    from cggm.study.trial import try_study

    own, own_account = StudySettings.second(settings), Account()
    try:
        with _reading_with_shared_settings():
            own = with_inherited(own, first.settings, len(first.genes))
            second = try_study(own, own_account)
        with account_of(own_account, "expression", own.expression):
            try_comparison(first, second)
    finally:
        account |= _marked(own_account)
    return second_study_seconds(len(second.inputs.samples), second.snps, len(second.genes))


REPLICATION = Stage(
    name="replication",
    jobs=(PrepareSecond, Replicate),
    is_wanted=lambda settings: settings.replication.expression,
    check=_check,
    results=tuple(ReplicationFindings.table_files()),
    drawn_from=tuple(ReplicationFindings.work_files().values()),
    plots=tuple(REPLICATION_CAPTIONS),
    subject=_SUBJECT,
)
