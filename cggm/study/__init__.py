"""Preparing a study: from the input files to the matrices that are fitted.

- prepare: runs all the steps in order. Start reading here.
- inputs: the first steps, which decode few genotypes.
- adjustment: filters the SNPs, and regresses the covariates out.
- trial: runs those two on a few variants, for `cggm check`.
- load: opens the input files and chooses the samples.
- samples/, genes/, variants/: match and filter each of these.
- covariates: builds the design matrix and adds principal components.
- relatedness: chooses the SNPs for kinship, and computes the genetic relationship matrix.
- qc/: quality control of the samples and of the cis signal.
- dropped: records what was left out, and why.
- prepared_study: `Study`, through which later jobs read the prepared folder.
- files: the names of that folder's files.
- linkage: measures how far linkage reaches, for `cis_window: auto`.
- places: where a SNP lies, which is wherever any of its proxies does.
- cis: classifies SNP-gene pairs as cis or trans.
- held_out: stores the genotypes of the individuals who have no expression.
"""
