"""The jobs that test every gene. They need no fit, so no penalty reruns them."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Self

from cggm._util import progress
from cggm._util.stretches import Stretch
from cggm.pipeline.job import Job, StretchJob, Workplace
from cggm.pipeline.scatter import Stretches
from cggm.settings.definitions import Settings
from cggm.settings.fields import Auto
from cggm.tables.scans import CisFindings, DistantPeaks

if TYPE_CHECKING:
    from cggm.findings.signals.search import Search


@dataclass(frozen=True)
class _SearchJob(Job):
    cis_window: int | Auto
    seed: int

    @contextmanager
    def searching(self, place: Workplace) -> Iterator["Search"]:
        from cggm.findings.signals.collect import searching

        study = place.study()
        with (
            progress.stage("of the tests"),
            searching(study, study.cis_window(self.cis_window), self.seed, place.threads) as search,
        ):
            yield search


@dataclass(frozen=True)
class FindSignals(_SearchJob):
    """It does all the steps, unless its scan is scattered. Then the other two come first."""

    rule = "signals"
    doing = "Testing every gene"

    stretches: int = 1

    @classmethod
    def planned(cls, settings: Settings) -> list[Self]:
        return [cls(settings.cis_window, settings.seed)]

    def scattered(self, stretches: Stretches) -> list[Job]:
        if not (parts := Stretch.all(stretches.distant)):
            return [self]
        return [
            FindCisSignals(self.cis_window, self.seed),
            *(ScanDistant(self.cis_window, self.seed, part) for part in parts),
            replace(self, stretches=stretches.distant),
        ]

    def run(self, place: Workplace) -> None:
        from cggm.findings.signals.collect import search_signals, signal_tables

        parts = Stretch.all(self.stretches)
        cis = CisFindings.load(place.outdir) if parts else None
        scans = [DistantPeaks.load(place.outdir / part.folder) for part in parts]
        with self.searching(place) as search:
            signal_tables(search, search_signals(search, cis, scans)).save(place.outdir)


@dataclass(frozen=True)
class FindCisSignals(_SearchJob):
    rule = "cis_signals"
    doing = "Testing every gene in cis"

    @classmethod
    def planned(cls, settings: Settings) -> list[Self]:
        return []

    def run(self, place: Workplace) -> None:
        from cggm.findings.signals.collect import search_cis

        with self.searching(place) as search:
            search_cis(search).save(place.outdir)


@dataclass(frozen=True)
class ScanDistant(_SearchJob, StretchJob):
    rule = "distant_scan"
    doing = "Scanning for distant effects"

    stretch: Stretch

    def run(self, place: Workplace) -> None:
        from cggm.findings.signals.collect import scan_stretch

        with self.searching(place) as search:
            found = scan_stretch(search, CisFindings.load(place.outdir), self.stretch)
        found.save(place.outdir / self.stretch.folder)
