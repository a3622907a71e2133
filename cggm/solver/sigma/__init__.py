"""Access to Σ = Λ⁻¹ without ever holding it whole.

pattern.py               orders the genes by nested dissection, and predicts the factor's fill
cholesky.py              the sparse factor of Λ, and products with Σ through it
conjugate_gradients.py   the same products where the factor does not fit in memory
inverse.py               chooses between those two
blocks.py                cuts the genes into blocks whose part of Σ fits in memory
sweep.py                 visits the blocks in turn
coupling.py              carries the effect of one block's changes to the next
"""
