"""Loci that act on many distant genes: hotspots, and their mediators."""
