"""Colocalisation: which hits of a GWAS have the same cause as a signal or a module locus.

sieve       streams a GWAS's file, and keeps the rows that may be the study's variants
matching    matches those, and turns their z-scores to the study's alleles
responses   takes the other signals and the shared noise out of what an effect moves
regions     tests one effect against one GWAS
collect     tests them all, and counts the results; start here

`cggm.pipeline.stages.gwas` runs the steps.
"""
