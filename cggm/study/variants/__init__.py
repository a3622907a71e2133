"""Naming, filtering and storing the variants.

- naming: lists the variants, and gives each a unique ID.
- contigs: reconciles the names of chromosomes.
- filtering: filters SNPs by missingness and allele frequency, and merges those in perfect LD.
- duplicates: finds repeated IDs and identical genotypes by hashing.
- proxies: records the variants that were merged, and where they lie.
- listing: lists the SNPs and their proxies together, by position.
- gaps: fills missing calls from linked SNPs, for fine-mapping.
- alleles: tells whether two files' alleles are those of one variant.
- orientation: tells which allele is which, where their letters cannot.
- matching: finds the variants of one file in another.
- store: reads the filtered genotypes from disk, and adjusts them for the solver.
"""
