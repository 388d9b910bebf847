"""Correlations, spectra and resonances, from the time series of an ensemble of fresh orbits."""
