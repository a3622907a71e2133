"""Findings as files: tables, graphs, plots and the report."""
