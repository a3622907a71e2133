"""The Python side of the Snakemake workflow. In the order that a run uses them:

caches           keeps the libraries' caches out of a home that cannot take them.
host             reads the settings from Snakemake, which may be running another workflow.
storage          reaches the files that are with a storage provider.
input_places     finds each input: here, under a module's prefix or in the storage.
plan             holds the run's jobs, and names their files for the rules.
study_size       bounds the numbers of samples, SNPs and genes, with `table_shape`.
scatter          says how many stretches of the genome a large study's scans are shared over.
resources        estimates each job's threads, memory and run time.
forecast         estimates those of a whole run, for `cggm check`.
sharing          shares one machine's cores between jobs that can run side by side.
jobs             lists every job, and runs one for workflow/scripts/job.py.
job_server       forks a process for it, with the libraries already imported.
interpreter      sets up the process that it runs in.
job              says what a job and a stage are.
stages/          has each stage's jobs.
closing_jobs     join the stages into the summary, and draw them.
result_folder    marks an outdir while its run is unfinished.
solver_memory    turns a running job's memory into the solver's budget.
module_delivery  gets modules/ and loci/ into a storage.
terminal/        writes the jobs' logs, and shows progress and the closing message.

Reading the Snakefile imports all of these, and must work without the numerical packages. So none
of them may import one at module level; each job imports what it needs when it runs. Only
`check`, which is `cggm check`, stands apart.
"""
