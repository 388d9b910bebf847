"""Observables in time: autocorrelations, power spectra and forecasts, and how far they hold."""
