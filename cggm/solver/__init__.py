"""Arrays in, sparse Λ and Θ out. Knows nothing of genetics or files.

Algorithm 2 of McCarter and Kim (2016), and Algorithm 1 when each component is one block:

    for t = 0, 1, ...                  alternating.py
        determine the active sets      theta_step/scan.py, lambda_step/scan.py
        partition into blocks          sigma/pattern.py, sigma/blocks.py
        compute Σ for each block       sigma/sweep.py
        minimise over Θ                theta_step/descent.py
        find the Newton direction Δ    lambda_step/direction.py, lambda_step/descent.py
        Λ ← Λ + αΔ                     lambda_step/line_search.py
    until the subgradient is small     stopping.py

Each step's entries.py holds its matrix. joint.py is the paper's dense baseline. problem.py and
inputs.py say what is asked, workspace.py holds what a fit shares, and machinery/ has the threads,
vectors and memory budget. accelerated.py hands networks that fill in to dual/.
Imports run one way: machinery ← sigma ← the steps ← alternating and dual ← accelerated.
"""
