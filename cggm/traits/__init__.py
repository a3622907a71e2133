"""The trait layer: gene → trait edges, and the paths from SNPs through genes to traits.

It is the gene layer's model again, with the genes as its inputs and the traits as its outputs.
In the order that data flows:

read      parses a table of traits into numbers.
load      matches that table to the fitted and the held-out individuals.
adjust    turns traits into normal scores, and regresses the covariates out of traits and genes.
select    chooses each trait's genes, with their probabilities and rivals.
fit       chooses the penalties, and fits the observed and the permuted traits, by `restricted`.
edges     tabulates the edges, with their slopes, p-values and q-values.
paths     multiplies the two layers, for each SNP's total effect on each trait.
modules   relates each module's score to each trait.
validate  tests those totals on the held-out individuals, who have no expression.

`cggm.pipeline.stages.traits` runs the steps.
"""
