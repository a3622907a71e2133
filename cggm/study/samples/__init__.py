"""Choosing the samples to fit.

- matching: matches the sample IDs in each table to the genotyped individuals.
- filtering: drops the samples that the user excludes, or that have too little data.
"""
