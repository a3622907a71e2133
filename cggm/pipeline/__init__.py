"""The Python side of the Snakemake workflow. In the order that a run uses them:

host              reads the settings from Snakemake, which may be running another workflow.
storage           reaches the files that are with a storage provider.
input_places      finds each input: here, under a module's prefix or in the storage.
plan              names each rule's files, and the settings that it depends on.
study_size        bounds the numbers of samples, SNPs and genes, with `table_shape`.
resources         estimates each job's threads, memory and run time.
jobs              has a function for each rule, which its script in workflow/scripts/ calls.
trait_jobs        has those of the trait layer.
replication_jobs  has those of the second study.
stale_results     removes the results of a stage that the settings no longer have.
solver_memory     turns a running job's memory into the solver's budget.
module_delivery   gets modules/ into a storage.
terminal/         writes the jobs' logs, and shows progress and the closing message.

Reading the Snakefile imports all of these, and must work without the numerical packages. So none
of them may import one at module level; each job imports what it needs when it runs. Only
`check` and `forecast`, which are for `cggm check`, stand apart.
"""
