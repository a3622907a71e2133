"""Readers of the input files: PLINK genotypes, expression, covariates and gene annotation."""
