"""Simulated data whose true edges are known, for trying the method and for testing it.

Every function takes a `seed`, and returns the inputs `X`, the outputs `Y`, and the true
`precision` (Λ) and `theta` (Θ).

Routine Listings
----------------
chain, clustered
    The two synthetic graphs of McCarter and Kim (2016), with Gaussian inputs.
study
    An eQTL study, with linked SNPs, gene modules, cis effects and trans hotspots.
Simulation, SimulatedStudy
    What they return. A `SimulatedStudy` can write the files that the workflow reads.

Examples
--------
>>> import cggm
>>> data = cggm.simulate.study(samples=50, snps=100, genes=30)
>>> data.X.shape, data.Y.shape, data.theta.shape
((50, 100), (50, 30), (100, 30))
"""

from cggm.simulate._graphs import Simulation, chain, clustered
from cggm.simulate._study import SimulatedStudy, study

__all__ = ["SimulatedStudy", "Simulation", "chain", "clustered", "study"]
