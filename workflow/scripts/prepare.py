"""The `prepare` rule: read, match, filter and adjust the inputs."""

from pathlib import Path

from locate import jobs

with jobs.logged(snakemake.log[0]):
    jobs.prepare(snakemake.params.settings, folder=Path(snakemake.output.study).parent)
