from pathlib import Path

from locate import jobs

with jobs.logged(snakemake.log[0]):
    jobs.prepare(snakemake.params.settings, Path(snakemake.output.about).parent)
