"""Access to Σ = Λ⁻¹, which is never held whole: by a sparse factor, in blocks or by columns."""
