"""Plots of a run directory."""
