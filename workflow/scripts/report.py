"""The `report` rule: write report.html."""

from pathlib import Path

from locate import jobs

with jobs.logged(snakemake.log[0]):
    jobs.report(
        findings=jobs.folder_of(snakemake.input.findings),
        study=Path(snakemake.input.study).parent,
        summary=Path(snakemake.input.summary),
        trait_paths=list(snakemake.input.traits),
        replication=list(snakemake.input.replication),
    )
