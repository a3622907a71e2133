"""The tables that users supply: expression, covariates, annotation, sample maps and gene sets."""
