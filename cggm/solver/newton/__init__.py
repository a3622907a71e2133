"""The paper's alternating Newton coordinate descent."""
