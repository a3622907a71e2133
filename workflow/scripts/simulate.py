"""The `simulate` rule: write the example study's files."""

from locate import jobs

with jobs.logged(snakemake.log[0]):
    jobs.simulate(snakemake.params.settings, folder=jobs.folder_of(snakemake.output))
