"""The `tables` rule: turn the model into tables and the summary."""

from pathlib import Path

from locate import jobs

with jobs.logged(snakemake.log[0]):
    jobs.tables(
        snakemake.params.settings,
        study=Path(snakemake.input.study).parent,
        model=Path(snakemake.input.model),
        search_record=Path(snakemake.input.search),
        refits=(list(snakemake.input.permutations), list(snakemake.input.subsamples)),
        folder=jobs.folder_of(snakemake.output.findings),
        summary=Path(snakemake.output.summary) if snakemake.output.summary else None,
        sets=list(snakemake.input.gene_sets),
        threads=snakemake.threads,
    )
