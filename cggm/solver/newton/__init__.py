"""Alternating Newton coordinate descent: the paper's Algorithm 2, or 1 if a block is a component.

for t = 0, 1, ...                  alternating.py
    determine the active sets      active_set.py, ../working_set.py, ../scans/
    partition into blocks          ../sigma/pattern.py, ../sigma/blocks.py
    compute Σ for each block       ../sigma/sweep.py
    minimise over Θ                theta_step.py
    find the Newton direction Δ    direction.py
    Λ ← Λ + αΔ                     line_search.py
until the subgradient is small     ../stopping.py
"""
