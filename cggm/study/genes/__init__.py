"""Filtering genes, and finding their positions and gene sets."""
