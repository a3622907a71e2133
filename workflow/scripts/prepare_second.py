"""The `prepare_second` rule: read, match, filter and adjust the second study."""

from pathlib import Path

from locate import jobs

with jobs.logged(snakemake.log[0]):
    jobs.prepare_second(snakemake.params.settings, folder=Path(snakemake.output.second).parent)
