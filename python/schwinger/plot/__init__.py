"""Plots of a run directory, of a study, and of several runs compared."""
