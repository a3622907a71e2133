"""Scans of the whole gradient, which find new candidate edges and certify the optimum."""
