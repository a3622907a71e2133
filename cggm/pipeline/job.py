"""What a job is, where it runs, and the stages that jobs make up."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any, ClassVar, Self

from cggm._util.account import Account
from cggm._util.stretches import Stretch
from cggm.pipeline.result_folder import ResultFolder
from cggm.pipeline.scatter import Stretches
from cggm.settings.definitions import Settings
from cggm.study.files import STUDY

if TYPE_CHECKING:
    from cggm.model import Model
    from cggm.study.prepared_study import Study
    from cggm.study.trial import Trial

MODEL = "model.npz"  # in the outdir


@dataclass(frozen=True)
class Workplace:
    """The outdir as a running job sees it, and what the job was given."""

    outdir: Path
    threads: int = 1
    job_mb: Any = None  # what it asked Snakemake for; anything but a number means unknown

    def study(self, folder: str = STUDY) -> "Study":
        from cggm.study.prepared_study import Study

        return Study(self.outdir / folder)

    def model(self, study: "Study", path: str = MODEL) -> "Model":
        """A fit to the study, without the names of its SNPs, which may be millions."""
        from cggm.model import load_unnamed

        return load_unnamed(self.outdir / path, study.info.snps)


class Job(ABC):
    """The work of one rule. A subclass is a dataclass of the settings that the work depends on.

    It can read no others, and it reruns only when those, or its input files, change. `run` imports
    what it uses, since the Snakefile must be readable without the numerical packages.
    """

    rule: ClassVar[str]
    doing: ClassVar[str]  # its line on the terminal
    replaces_results: ClassVar[bool] = False  # whether it writes what the summary describes
    subject: ClassVar[str] = ""  # begins each of its messages

    @classmethod
    def planned(cls, settings: Settings) -> list[Self]:
        """The jobs of this rule that the settings call for."""
        return [cls()]

    def scattered(self, stretches: Stretches) -> list["Job"]:
        """The jobs that do its work in a study with so many stretches, in order."""
        return [self]

    @property
    def name(self) -> str:
        """That of its log, which is unique."""
        return self.rule

    def users_files(self) -> list[str]:
        """The input files that it reads."""
        return []

    def before(self, folder: ResultFolder) -> None:
        """Keep an earlier run's results from passing for this one's."""
        if self.replaces_results:
            folder.mark_unfinished()

    @abstractmethod
    def run(self, place: Workplace) -> None: ...


class StretchJob(Job):
    """One part of a scattered scan. The job that gathers the parts plans them."""

    stretch: Stretch

    @classmethod
    def planned(cls, settings: Settings) -> list[Self]:
        return []

    @property
    def name(self) -> str:
        return f"{self.rule}_{self.stretch.name}"


@dataclass(frozen=True)
class Stage:
    """A part of a run that adds its own files, and its own part of the summary."""

    name: str  # also that of its field in the summary, if it has one
    jobs: tuple[type[Job], ...]
    is_wanted: Callable[[Settings], Any]
    # For `cggm check`: reads its inputs, given the first study, and returns the seconds it may add.
    check: Callable[[Settings, "Trial", Account], float]
    results: tuple[str, ...] = ()  # that its jobs write for users
    drawn_from: tuple[str, ...] = ()  # its work files that the graphs, plots and report read
    plots: tuple[str, ...] = ()
    subject: str = ""  # begins each message of its check
    # Its results that no rule can name beforehand, given its field in an earlier summary.
    unnamed_results: Callable[[Any], list[str]] = lambda field: []

    @property
    def summary_part(self) -> str:
        return f"work/summary/{self.name}.json"


def plot_files(names: Iterable[str], endings: Iterable[str] = ("png", "pdf")) -> list[str]:
    return [f"plots/{name}.{ending}" for name in names for ending in endings]
