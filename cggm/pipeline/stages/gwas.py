"""The stage of colocalisation. Each GWAS is read by a job of its own."""

from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Self

from cggm._util.account import Account, account_of
from cggm._util.checksums import checksums
from cggm._util.progress import stage
from cggm._util.records import as_plain
from cggm.errors import InputError, collected_warnings
from cggm.pipeline.job import Job, Stage, Workplace
from cggm.settings.definitions import Settings
from cggm.settings.fields import Auto
from cggm.summary import SummaryPart
from cggm.tables.findings import GeneLayer
from cggm.tables.gwas import MATCHED, GwasFindings

if TYPE_CHECKING:
    from cggm.study.trial import Trial

READING = "work/gwas/reading_{index}.json"  # its warnings and its account

_FILE_BYTE_SECONDS = 2e-8
_NO_POSITIONS = "gwas is set, but the SNPs have no positions. Add them to the genotypes."


@dataclass(frozen=True)
class ReadGwas(Job):
    rule = "read_gwas"
    doing = "Reading the GWAS"

    path: str
    index: int  # from 1, since a name may not suit a file

    @classmethod
    def planned(cls, settings: Settings) -> list[Self]:
        return [cls(path, k) for k, path in enumerate(settings.gwas.values(), 1)]

    @property
    def name(self) -> str:
        return f"{self.rule}_{self.index}"

    def users_files(self) -> list[str]:
        return [self.path]

    def run(self, place: Workplace) -> None:
        import pyarrow as pa

        from cggm._util.arrow import write_parquet
        from cggm.gwas.matching import MATCHED_SCHEMA, match_gwas

        if not (chromosomes := list(place.study().placed_variants())):
            raise InputError(_NO_POSITIONS)
        ours, account = pa.concat_tables(chromosomes), Account()
        with collected_warnings() as warnings, account_of(account, "gwas", self.path):
            matched = match_gwas(self.path, ours, len(ours))
            write_parquet(matched, MATCHED_SCHEMA, place.outdir / MATCHED.format(index=self.index))
        reading = SummaryPart({}, warnings, checksums([self.path]), account)
        reading.save(place.outdir / READING.format(index=self.index))


@dataclass(frozen=True)
class Colocalise(Job):
    rule = "colocalise"
    doing = "Colocalising the signals with the GWAS"
    replaces_results = True

    names: list[str]
    cis_window: int | Auto

    @classmethod
    def planned(cls, settings: Settings) -> list[Self]:
        return [cls(list(settings.gwas), settings.cis_window)]

    def run(self, place: Workplace) -> None:
        from cggm.export.tables import write_tables
        from cggm.gwas.collect import colocalise_all

        outdir, study, numbered = place.outdir, place.study(), list(enumerate(self.names, 1))
        matched = {name: outdir / MATCHED.format(index=k) for k, name in numbered}
        layer, window = GeneLayer.load(outdir), study.cis_window(self.cis_window)
        with stage("of the colocalisation"):
            found, counts = colocalise_all(study, layer, matched, window, place.threads)
        found.add_symbols(study.genes)
        found.save(outdir)
        write_tables(found, outdir)
        part = SummaryPart({GWAS.name: as_plain(counts)}, [], {}, {})
        for k, _ in numbered:
            reading = SummaryPart.load(outdir / READING.format(index=k))
            part.warnings.extend(reading.warnings)
            part.inputs.update(reading.inputs)
            part.account.update(reading.account)
        part.save(outdir / GWAS.summary_part)


def _check(settings: Settings, study: "Trial", account: Account) -> float:
    import pyarrow as pa

    from cggm.gwas.matching import match_gwas

    tried = study.tried_snps[~study.tried_snps.unplaced].assign(i=0, per_copy=1)
    if tried.empty:
        raise InputError(_NO_POSITIONS)
    texts = dict.fromkeys(["snp", "chrom", "key", "effect_allele", "other_allele"], object)
    ours = tried[[*texts, "contig", "position", "frequency", "i", "per_copy"]].astype(texts)
    for path in settings.gwas.values():
        with account_of(account, "gwas", path):
            list(match_gwas(path, pa.table(dict(ours)), max(study.snps, len(ours))))
    return _FILE_BYTE_SECONDS * sum(Path(path).stat().st_size for path in settings.gwas.values())


GWAS = Stage(
    name="gwas",
    jobs=(ReadGwas, Colocalise),
    is_wanted=lambda settings: settings.gwas,
    check=_check,
    results=tuple(GwasFindings.table_files()),
    drawn_from=tuple(GwasFindings.work_files().values()),
)
