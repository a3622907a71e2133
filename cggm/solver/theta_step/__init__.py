"""The Θ step: its working set, the sweep over it, and the scan that renews it."""
