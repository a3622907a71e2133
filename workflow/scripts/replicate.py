"""The `replicate` rule: test the first study's results in the second."""

from pathlib import Path

from locate import jobs

with jobs.logged(snakemake.log[0]):
    jobs.replicate(
        snakemake.params.settings,
        study=Path(snakemake.input.study).parent,
        second=Path(snakemake.input.second).parent,
        gene_findings=jobs.folder_of(snakemake.input.findings),
        first_summary=Path(snakemake.input.first_summary),
        folder=jobs.folder_of(snakemake.output.findings),
        summary=Path(snakemake.output.summary),
        threads=snakemake.threads,
    )
