"""Preparing a study: from the input files to the matrices that are fitted.

- prepare: runs all the steps in order. Start reading here.
- inputs: the steps that `cggm check` makes too, which decode few genotypes.
- load: opens the input files and chooses the samples.
- samples/, genes/, variants/: match and filter each of these.
- covariates: builds the design matrix and adds principal components.
- relatedness: chooses the SNPs for kinship, and computes the genetic relationship matrix.
- qc/: quality control of the samples and of the cis signal.
- dropped: records what was left out, and why.
- prepared_study: `Study`, through which later jobs read the prepared folder.
- linkage: measures how far linkage reaches, for `cis_window: auto`.
- cis: classifies SNP-gene pairs as cis or trans.
- held_out: stores the genotypes of the individuals who have no expression.
"""
