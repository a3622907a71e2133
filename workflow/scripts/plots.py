"""The `plots` rule: draw the plots."""

from locate import jobs

with jobs.logged(snakemake.log[0]):
    jobs.plots(
        findings=jobs.folder_of(snakemake.input.findings),
        folder=jobs.folder_of(snakemake.output.png),
        trait_paths=list(snakemake.input.traits),
        replication=list(snakemake.input.replication),
    )
