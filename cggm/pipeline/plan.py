"""The plan of a run: its checked settings, its jobs, and its files as the rules take them."""

from collections.abc import Callable, Iterable, Mapping
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import Any

from cggm._util.checksums import cached_checksum
from cggm._util.stretches import FOLDER, Stretch
from cggm.errors import InputError
from cggm.pipeline.closing_jobs import WriteGraphs, remove_unwanted_stages
from cggm.pipeline.job import Job, plot_files
from cggm.pipeline.jobs import as_params, planned_jobs
from cggm.pipeline.resources import Resources
from cggm.pipeline.result_folder import ResultFolder
from cggm.pipeline.scatter import Stretches
from cggm.pipeline.stages import wanted_stages
from cggm.pipeline.stages.fitting import EXAMPLE, KERNELS, Simulate
from cggm.pipeline.stages.summary_statistics import WriteStatistics
from cggm.pipeline.storage import Storage
from cggm.pipeline.study_size import EXAMPLE_SIZE, StudySize
from cggm.pipeline.terminal.logs import log_file
from cggm.settings.for_jobs import StudySettings
from cggm.settings.resolve import resolve
from cggm.study import files as study_files
from cggm.tables.fields import Frames
from cggm.tables.signals import SignalTables

_EXAMPLE_GENOTYPES = "genotypes.bed", "genotypes.bim", "genotypes.fam"
_EXAMPLE_TABLES = {
    "expression": "expression.tsv",
    "annotation": "genes.tsv",
    "covariates": "covariates.tsv",
}
_EXAMPLE_GENE_SETS = "gene_sets.gmt"
# The example's files, by the job that reads them.
_EXAMPLE_INPUTS = {
    "prepare": (*_EXAMPLE_GENOTYPES, *_EXAMPLE_TABLES.values()),
    "gene_sets": (_EXAMPLE_GENE_SETS,),
}


class Plan:
    """Without genotypes in the settings, the run simulates an example study and analyses that."""

    def __init__(
        self,
        config: Mapping[str, Any],
        mark: Callable[[str], str] = str,
        storage: Storage | None = None,
        stretches: int | None = None,
    ) -> None:
        """Check `config`. `mark` is applied to each path that goes to a rule.

        `stretches` overrides the number that the scans are scattered over.
        """
        self._mark, self.storage = mark, storage or Storage()
        self.settings = settings = resolve(config)
        self.folder = ResultFolder(settings.outdir, self.storage)
        self.is_example = settings.genotypes is None
        size, second_size, first_jobs = EXAMPLE_SIZE, None, list[Job]()
        if self.is_example:
            example = Path(self.storage.job_path(self.path(EXAMPLE)))
            names = _EXAMPLE_TABLES | {"genotypes": "genotypes", "gene_sets": _EXAMPLE_GENE_SETS}
            paths: dict[str, Any] = {key: str(example / name) for key, name in names.items()}
            self.settings, first_jobs = replace(settings, **paths), [Simulate(settings.seed)]
        else:
            size = StudySize.estimate(StudySettings.first(settings))
        if settings.replication.expression:
            second_size = StudySize.estimate(StudySettings.second(settings))
        self.resources = Resources(size, self.settings, second_size)
        self.stages = wanted_stages(self.settings)
        self.stretches = Stretches.of(size, self.settings, stretches)
        wanted = first_jobs + planned_jobs(self.settings)
        self.jobs = {part.name: part for job in wanted for part in job.scattered(self.stretches)}
        self.jobs[WriteGraphs.rule] = WriteGraphs(packs_modules=bool(self.storage))
        if isinstance(job := self.jobs.get(WriteStatistics.rule), WriteStatistics):
            self.jobs[job.rule] = replace(job, packs_files=bool(self.storage))

    def path(self, *parts: str) -> str:
        """Return a path in the outdir, as `storage` takes it."""
        return str(Path(self.settings.outdir, *parts))

    def out(self, *parts: str) -> str:
        """Return a path in the outdir, as a rule takes it."""
        return self._mark(self.path(*parts))

    def outs(self, paths: Iterable[str | None]) -> list[str]:
        """Likewise for several, of which any that is None is left out."""
        return [self.out(path) for path in paths if path]

    def log(self, name: str) -> str:
        return self.out(log_file(name))

    def frames(self, kind: type[Frames]) -> list[str]:
        """Return the work files of a job's data frames."""
        return self.outs(kind.work_files().values())

    def of_stretches(self, paths: Iterable[str], count: int | None = None) -> list[str]:
        """Return these files of each of so many stretches, or else with the wildcard `stretch`."""
        folders = [FOLDER] if count is None else [part.folder for part in Stretch.all(count)]
        return [self.out(folder, path) for path in paths for folder in folders]

    def kernels(self, *parts: str) -> list[str]:
        """Return the files that say that these are compiled."""
        return [self.out(KERNELS.format(part=part)) for part in parts]

    def study(self, folder: str = study_files.STUDY) -> list[str]:
        """Return the files of a prepared study."""
        return [self.out(folder, name) for name in study_files.ALL]

    def results(self) -> list[str]:
        """Return the models and the tables of all the stages."""
        return self.outs(path for stage in self.stages for path in stage.results)

    def summary_parts(self) -> list[str]:
        return self.outs(stage.summary_part for stage in self.stages)

    def drawn_from(self) -> list[str]:
        """Return the work files that the graphs, plots and report read."""
        return self.outs(path for stage in self.stages for path in stage.drawn_from)

    def plots(self, ending: str) -> list[str]:
        """Return the plots' paths in one format: `ending` is "png" or "pdf"."""
        names = (name for stage in self.stages for name in stage.plots)
        return self.outs(plot_files(names, [ending]))

    def inputs(self, name: str) -> list[str]:
        """Return the user's files that this job reads, or the example's."""
        if self.is_example:
            return [self.out(EXAMPLE, file) for file in _EXAMPLE_INPUTS[name]]
        return [self._mark(self.storage.exempt(path)) for path in self.jobs[name].users_files()]

    def params(self, name: str) -> Callable[[Any], dict[str, Any]]:
        """Return the function that gives a rule the job of this name, which may have wildcards.

        The checksums of its files are among the values, since Snakemake itself misses an input
        that is replaced by one no newer than the results.
        """

        def of_wildcards(wildcards: Any) -> dict[str, Any]:
            job, contents = self.jobs[name.format_map(dict(wildcards.items()))], []
            if not self.is_example:
                with suppress(OSError):  # the job will say which file cannot be read
                    contents = list(map(cached_checksum, job.users_files()))
            return as_params(job) | {"contents": contents}

        return of_wildcards

    def has_signals(self) -> bool:
        """Whether the job that tests every gene has written its results."""
        return all(map(self.folder.has, SignalTables.work_files().values()))

    def protect_results(self) -> None:
        """Raise `InputError` if the example would overwrite a real study's results.

        That would happen to a user who reran the workflow and forgot the settings.
        """
        if self.is_example and (summary := self.folder.latest_summary()):
            earlier = str(summary["settings"]["expression"])
            if Path(earlier).parts[-2:] != Path(str(self.settings.expression)).parts[-2:]:
                raise InputError(
                    f"No inputs were given, so the example would replace the results for {earlier} "
                    f"in {self.folder.address()}. Give that study's settings, or another outdir."
                )

    def before_job(self, rule: str) -> None:
        """Do in the storage what the job does to its own copy of the outdir."""
        if self.storage and rule in self.jobs:
            self.jobs[rule].before(self.folder)

    def finish_in_storage(self) -> None:
        remove_unwanted_stages(self.folder, self.settings)  # a module has no `before_job`
        self.folder.mark_finished()
