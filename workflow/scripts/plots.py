from pathlib import Path

from locate import jobs

with jobs.logged(snakemake.log[0]):
    jobs.plots(Path(snakemake.input.findings[0]).parent, Path(snakemake.output.png[0]).parent)
