"""Quality control. The checks flag samples and warn, but never change the data.

- samples: runs the checks of samples, and builds the table behind samples.tsv.
- base: the input and the result that those checks share.
- relatives, mixups, outliers, sex: one check each.
- outlier_loci: whether the outliers share a genotype.
- eqtls: a quick single-SNP eQTL scan, which mixups and cis_signal use.
- cis_signal: warns if cis-eQTLs are absent, or suggest different genome builds.
- population_structure: tests for structure or relatedness that the covariates leave.
"""
