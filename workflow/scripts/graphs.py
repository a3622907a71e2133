"""The `graphs` rule: write the networks for Cytoscape."""

from locate import jobs

with jobs.logged(snakemake.log[0]):
    jobs.graphs(
        findings=jobs.folder_of(snakemake.input.findings),
        folder=jobs.folder_of(snakemake.output.graphs),
        trait_paths=list(snakemake.input.traits),
        replication=list(snakemake.input.replication),
        archive=list(snakemake.output.get("archive", ())),
    )
