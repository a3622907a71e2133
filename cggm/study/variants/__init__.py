"""Naming, filtering and storing the variants."""
