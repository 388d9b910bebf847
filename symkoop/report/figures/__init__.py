"""The plots, which users reach as `symkoop.plots`."""
