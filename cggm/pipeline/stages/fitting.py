"""The jobs that prepare the study, fit the gene layer, and refit it to shuffles and to halves."""

import logging
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from itertools import chain, islice
from typing import TYPE_CHECKING, Self

import cggm
from cggm._util.files import write_json, write_text
from cggm._util.progress import stage
from cggm._util.records import as_plain
from cggm._util.stretches import WHOLE, Stretch
from cggm.pipeline.job import MODEL, Job, StretchJob, Workplace
from cggm.pipeline.scatter import Stretches
from cggm.pipeline.solver_memory import budgeted
from cggm.pipeline.terminal.logs import copied_to, log_file
from cggm.settings.definitions import Settings
from cggm.settings.fields import Auto
from cggm.settings.for_jobs import FitSettings, StudySettings
from cggm.settings.sections import certain_permutations
from cggm.study.files import STUDY
from cggm.thresholds import FEWEST_PERMUTATIONS

if TYPE_CHECKING:
    from cggm.study.prepared_study import Study
    from cggm.tuning.null_edges import NullEdges

log = logging.getLogger("cggm")

EXAMPLE = "example"
KERNELS = "work/kernels/{part}.compiled"
SOLVER_KERNELS, SCAN_KERNELS = ("newton", "dual"), "large_scans"
SEARCH_RECORD = "work/search.json"
CHECKPOINT = "work/search.checkpoint"
SEARCHED_PERMUTATIONS = "work/refits/searched.npz"
SEPARATE_PERMUTATIONS = "work/refits/permutations.npz"
STRETCH_PERMUTATIONS = "permutations.npz"  # in a stretch's folder
SUBSAMPLE = "work/refits/subsample_{index}.npz"


def permutations_file(settings: Settings) -> str | None:
    """Where the permutations' edges are, if there are any.

    A search by FDR ends with permutations at its final penalties, so no other job need make them.
    """
    if not settings.confidence.permutations:
        return None
    return SEARCHED_PERMUTATIONS if settings.penalty.uses_fdr else SEPARATE_PERMUTATIONS


def permutation_logs(permutations: int | Auto) -> list[str]:
    """The permutations' own logs, for as many as are certain to be made."""
    count = certain_permutations(permutations)
    return [log_file(f"permutation_{index + 1}") for index in range(count)]


def subsample_files(settings: Settings) -> list[str]:
    return [SUBSAMPLE.format(index=job.index) for job in Subsample.planned(settings)]


def early_warnings(study: "Study") -> list[str]:
    """The doubts about a prepared study that need no fit."""
    from cggm.study.qc.cis_signal import no_signal_warnings
    from cggm.study.qc.population_structure import relatives_warning

    return list(filter(None, [relatives_warning(study.info), *no_signal_warnings(study)]))


@dataclass(frozen=True)
class Simulate(Job):
    rule = "simulate"
    doing = "Simulating an example study, since no inputs were given"
    replaces_results = True

    seed: int

    def run(self, place: Workplace) -> None:
        from cggm.simulate import study

        folder = place.outdir / EXAMPLE
        study(seed=self.seed, pathways=True).write(folder)
        log.info("No inputs were given, so an example study was simulated in %s", folder)


@dataclass(frozen=True)
class Compile(Job):
    """These need no input, so they run while the study is read. Once cached, they end at once."""

    rule = "kernels"
    doing = "Getting the solver ready"

    part: str

    @classmethod
    def planned(cls, settings: Settings) -> list[Self]:
        return [cls(part) for part in (*SOLVER_KERNELS, SCAN_KERNELS)]

    @property
    def name(self) -> str:
        return f"{self.rule}_{self.part}"

    def run(self, place: Workplace) -> None:
        from cggm.solver.warm_up import warm_up

        warm_up(self.part)
        write_text(place.outdir / KERNELS.format(part=self.part), "")


@dataclass(frozen=True)
class Prepare(Job):
    rule = "prepare"
    doing = "Reading and preparing the study"

    settings: StudySettings

    @classmethod
    def planned(cls, settings: Settings) -> list[Self]:
        return [cls(StudySettings.first(settings))]

    def users_files(self) -> list[str]:
        return self.settings.files()

    def run(self, place: Workplace) -> None:
        from cggm.study.prepare import prepare

        with stage("of the preparation"):
            prepare(self.settings, place.outdir / STUDY, place.threads)
        # The summary gives these too, but the user should be able to stop before the fit.
        for warning in early_warnings(place.study()):
            log.warning("%s", warning)


@dataclass(frozen=True)
class Fit(Job):
    rule = "fit"
    doing = "Fitting the model"
    replaces_results = True

    settings: FitSettings

    @classmethod
    def planned(cls, settings: Settings) -> list[Self]:
        return [cls(FitSettings.of(settings))]

    def run(self, place: Workplace) -> None:
        from cggm.tuning.checkpoint import Checkpoint
        from cggm.tuning.fit_study import fit_study

        settings, study, threads = self.settings, place.study(), place.threads
        with (
            budgeted(self.rule, study, settings.solver.memory_mb, place.job_mb) as budget,
            stage("of the fit"),
        ):
            identity = as_plain([cggm.__version__, study.info, settings, budget, threads])
            checkpoint = Checkpoint(place.outdir / CHECKPOINT, identity)
            model, search, nulls = fit_study(study, settings, budget, threads, checkpoint)
        for warning in search.warnings:
            log.warning("%s", warning)
        model.save(place.outdir / MODEL)
        if settings.penalty.uses_fdr:
            nulls.save(place.outdir / SEARCHED_PERMUTATIONS)
        write_json(place.outdir / SEARCH_RECORD, as_plain(search))
        checkpoint.remove()


@dataclass(frozen=True)
class Permute(Job):
    """The permutations share one job, since they share most of their work; or it gathers them."""

    rule = "permutation"
    doing = "Refitting to shuffled genotypes"

    settings: FitSettings
    stretches: int = 1

    @classmethod
    def planned(cls, settings: Settings) -> list[Self]:
        is_needed = permutations_file(settings) == SEPARATE_PERMUTATIONS
        return [cls(FitSettings.of(settings, permutes=True))] if is_needed else []

    def scattered(self, stretches: Stretches) -> list[Job]:
        parts = [PermuteStretch(self.settings, part) for part in Stretch.all(stretches.shuffles)]
        return [*parts, replace(self, stretches=stretches.shuffles)]

    def run(self, place: Workplace) -> None:
        from cggm.findings.sampled_null import stands_for_genome
        from cggm.tuning.null_edges import NullEdges

        study, logs = place.study(), permutation_logs(self.settings.permutations)
        paths = [
            place.outdir / part.folder / STRETCH_PERMUTATIONS
            for part in Stretch.all(self.stretches)
        ]
        with _shuffling(self, place, study) as shuffle:
            if paths:
                nulls = NullEdges.joined(list(map(NullEdges.load, paths)))
            else:
                nulls = shuffle(WHOLE, logs, may_sample=True)
            if nulls.share < 1 and not stands_for_genome(study, nulls):
                log.info("A sample of the genome will not do here, so all of it is shuffled")
                nulls = shuffle(WHOLE, logs, may_sample=False)
        nulls.save(place.outdir / SEPARATE_PERMUTATIONS)


@dataclass(frozen=True)
class PermuteStretch(StretchJob):
    rule = "permutation_scan"
    doing = "Scanning shuffled genotypes"

    settings: FitSettings
    stretch: Stretch

    def run(self, place: Workplace) -> None:
        with _shuffling(self, place, place.study()) as shuffle:
            nulls = shuffle(self.stretch, [], may_sample=True)
        nulls.save(place.outdir / self.stretch.folder / STRETCH_PERMUTATIONS)


@contextmanager
def _shuffling(
    job: Permute | PermuteStretch, place: Workplace, study: "Study"
) -> Iterator[Callable[..., "NullEdges"]]:
    """Yield the function that fits a stretch's permutations. The first get a log each."""
    from cggm.findings.sampled_null import has_light_tail
    from cggm.tuning.fit_study import permuting, tries_sample
    from cggm.tuning.models import as_solution
    from cggm.tuning.null_edges import NullEdges

    settings, observed = job.settings, as_solution(place.model(study))

    def shuffle(stretch: Stretch, logs: list[str], may_sample: bool) -> NullEdges:
        tries = may_sample and tries_sample(study, settings)
        if tries and has_light_tail(study, observed.penalties.snp):
            fits, share = permutations.fit_sample(observed, stretch), 1 / FEWEST_PERMUTATIONS
        else:
            fits, share = permutations.fit_all(observed, settings, stretch), 1
        first = []
        with stage("of the shuffles"):
            for path in logs:
                with copied_to(place.outdir / path):
                    first += list(islice(fits, 1))
            return NullEdges.of(chain(first, fits), share)

    with (
        budgeted(job.rule, study, settings.solver.memory_mb, place.job_mb) as budget,
        permuting(study, settings, budget, place.threads) as permutations,
    ):
        yield shuffle


@dataclass(frozen=True)
class Subsample(Job):
    rule = "subsample"
    doing = "Refitting to halves of the samples"

    settings: FitSettings
    index: int  # from 1

    @classmethod
    def planned(cls, settings: Settings) -> list[Self]:
        return [cls(FitSettings.of(settings), k + 1) for k in range(settings.confidence.subsamples)]

    @property
    def name(self) -> str:
        return f"{self.rule}_{self.index}"

    def run(self, place: Workplace) -> None:
        from cggm.tuning.fit_study import subsample_study

        settings, study, index = self.settings, place.study(), self.index
        with (
            budgeted(self.rule, study, settings.solver.memory_mb, place.job_mb) as budget,
            stage(f"of subsample {index}"),
        ):
            refit = subsample_study(
                study, place.model(study), settings, budget, index, place.threads
            )
        refit.save(place.outdir / SUBSAMPLE.format(index=index))
