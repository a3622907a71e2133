"""Seeded data with known truth: the paper's two graphs, and a study with linked SNPs."""

from cggm.simulate._graphs import Simulation, chain, clustered
from cggm.simulate._study import SimulatedStudy, study

__all__ = ["SimulatedStudy", "Simulation", "chain", "clustered", "study"]
