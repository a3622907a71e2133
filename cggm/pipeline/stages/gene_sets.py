"""The stage that reads the gene sets. The `tables` job labels modules and hotspots with them."""

from dataclasses import dataclass
from typing import TYPE_CHECKING, Self

from cggm._util.account import Account
from cggm._util.checksums import checksums
from cggm.errors import collected_warnings
from cggm.pipeline.job import Job, Stage, Workplace
from cggm.settings.definitions import Settings
from cggm.summary import SummaryPart

if TYPE_CHECKING:
    from cggm.study.trial import Trial

MATCHED_SETS = "work/gene_sets.parquet"


@dataclass(frozen=True)
class MatchGeneSets(Job):
    rule = "gene_sets"
    doing = "Reading the gene sets"

    files: list[str]

    @classmethod
    def planned(cls, settings: Settings) -> list[Self]:
        return [cls(settings.gene_set_files())]

    def users_files(self) -> list[str]:
        return self.files

    def run(self, place: Workplace) -> None:
        from cggm._util.frames import save_frame
        from cggm.study.genes.gene_sets import match_gene_sets

        account: Account = {}
        with collected_warnings() as warnings:
            members = match_gene_sets(self.files, place.study().genes, account)
        save_frame(members, place.outdir / MATCHED_SETS)
        part = SummaryPart({}, warnings, checksums(self.files), account)
        part.save(place.outdir / GENE_SETS.summary_part)


def _check(settings: Settings, study: "Trial", account: Account) -> float:
    from cggm.study.genes.gene_sets import match_gene_sets

    match_gene_sets(settings.gene_set_files(), study.genes, account)
    return 0


GENE_SETS = Stage(
    name="gene_sets",
    jobs=(MatchGeneSets,),
    is_wanted=lambda settings: settings.gene_sets,
    check=_check,
)
