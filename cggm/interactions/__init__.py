"""Interactions: genetic effects that vary with a covariate, or between two conditions.

covariates  tests each signal and module locus against each named covariate
differences makes a study of the differences between two conditions in the same individuals
conditions  scans that study

`cggm.pipeline.stages.interactions` runs the steps.
"""
