"""The stages of one solve, and the choice of its settings by held-out residuals."""
