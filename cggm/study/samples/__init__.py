"""Matching samples between the files, and leaving some out."""
