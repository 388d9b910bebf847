"""Many cases in one run: sweeps, resuming and executors."""
